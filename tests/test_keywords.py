"""Every keyword of the public interface is spelled out and typed."""

import dataclasses
import inspect

import pytest

import mec_agents
import mec_gym
from mec_gym._env.keywords import EnvOptions
from mec_gym._env.options import recipe_options
from mec_gym._keywords import InstanceFields, TrackFields
from mec_gym._model.variants import OPTIONAL_FIELDS
from mec_gym._tracks.registry import TRACKS

PUBLIC = {
    f"{package.__name__}.{name}": each
    for package in (mec_gym, mec_agents)
    for name in package.__all__
    if callable(each := getattr(package, name))
    and not (isinstance(each, type) and issubclass(each, Exception))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_signature_is_typed_and_short(name):
    signature = inspect.signature(PUBLIC[name])
    keywords = [each for each in signature.parameters.values() if each.kind != each.VAR_POSITIONAL]
    vague = [each.name for each in keywords if str(each.annotation) in ("Any", "typing.Any")]
    assert vague == []
    assert len(str(signature)) < 900


def test_the_typed_keywords_are_those_that_envs_and_instances_take():
    taken = {name for track in TRACKS.values() for name in recipe_options(track)}
    assert set(EnvOptions.__annotations__) == {*taken, "suite", "render_mode", "track"}
    assert set(TrackFields.__annotations__) == set(OPTIONAL_FIELDS)
    assert set(InstanceFields.__annotations__) == {
        field.name for field in dataclasses.fields(mec_gym.Instance) if field.init
    }
