"""Opening a shipped agent or a user's run."""

import functools
from os import PathLike
from pathlib import Path
from typing import Literal

from mec_agents._agent import Agent
from mec_agents._learners import LEARNERS
from mec_agents._ranges import RangeMonitor, read_ranges
from mec_agents._recipe import Recipe
from mec_agents._runs import BEST, LATEST, read_run, shipped_run, shipped_versions
from mec_gym._for_agents import check_choice, get_track


def _has_dense_critic(recipe: Recipe) -> bool:
    """Tell whether the policy's value is the sum of the dense rewards to come."""
    is_undiscounted = recipe.hyperparameters.get("gamma", 1) == 1
    return LEARNERS[recipe.algorithm].trains_critic and recipe.env["reward"] == "dense" and is_undiscounted


def load(
    run: str | PathLike[str] | None = None,
    *,
    track: str | None = None,
    version: int | None = None,
    samples: int = 1,
    beam: int = 1,
    polish: bool = False,
    seed: int = 0,
    checkpoint: Literal["best", "latest"] = "best",
) -> Agent:
    """Open a shipped agent, or a folder that ``mec-gym train`` wrote. By default it is greedy.

    Parameters
    ----------
    run
        The run's folder. Leave it out for a shipped agent.
    track
        Whose shipped agent to open, by default the paper's. A run of another track is refused.
    version
        Which version of the shipped agent to open, by default the newest. A version's weights never change.
    samples
        Keep the best, by true cost, of this many orders: the greedy one and others drawn with `seed`.
        Where the channels to come are hidden, try the likeliest tasks on this many sampled futures instead.
    beam
        Keep the best of a beam search of this width. Not where the future is hidden, nor is `polish`.
    polish
        Improve the order by insertion moves until none helps; after a search, each order that it found.
    seed
        Seeds the samples.
    checkpoint
        ``"best"`` on the validation instances, or ``"latest"``.

    Raises
    ------
    ValueError
        If a file is damaged or was made for another observation layout.
    """
    name = BEST if check_choice("checkpoint", checkpoint, ("best", "latest")) == "best" else LATEST
    if run is not None and version is not None:
        raise ValueError(
            f"Only the shipped agents have versions, and {run} is a run. Leave out one of the two."
        )
    stored = shipped_run(track, version) if run is None else read_run(Path(run))
    if track is not None and get_track(track).name != stored.recipe.track:
        raise ValueError(
            f"{run} was trained on the {stored.recipe.track} track, not the {track} track. "
            f"Use it with --track {stored.recipe.track}, or train one with --track {track}."
        )
    weights = stored.checkpoint(name)
    policy = stored.new_policy()
    weights.load_weights(policy)
    agent = Agent(policy.eval(), samples=samples, beam=beam, polish=polish, seed=seed)
    agent.training_seed, agent._has_dense_critic = stored.recipe.seed, _has_dense_critic(stored.recipe)
    agent._training_cost = stored.recipe.env.get("cost")
    if run is None:
        agent.version = int(version or shipped_versions(track)[-1])
        if version is None and agent.version > 1:
            agent._load_first_version = functools.partial(load, track=track, version=1)
    if (ranges := read_ranges(stored.folder)) is not None:
        whose = f"the {agent.track} agent (version {agent.version})" if run is None else f"the agent {run}"
        agent._monitor = RangeMonitor(ranges, agent._layout, whose)
    return agent
