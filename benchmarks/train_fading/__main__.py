"""Train the fading track's shipped agent: python -m benchmarks.train_fading OUT [STEPS]

It is PPO with one more term, from actions that were tried side by side, and with SOAP in place of Adam.
"""

import sys
import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import huber_loss

from benchmarks.train_fading.experience import Experience, batches, play
from benchmarks.train_fading.soap import Soap
from mec_agents._agent import Agent
from mec_agents._checkpoints import Checkpoint, weights_of, write_checkpoint
from mec_agents._models import build_policy, torch_threads
from mec_agents._network import SetNetwork
from mec_agents._plan import make_plan
from mec_agents._recipe import Recipe, read_recipe
from mec_agents._runs import BEST, LOG
from mec_agents._training import History, best_entry, holds_run
from mec_gym._bench.validation import Validation

RECIPE = Path(__file__).with_name("recipe.toml")
_USUAL_GAIN = 0.15  # in log energy, as is the next
_OUTLIER = 0.5
_WEIGHT_OF_LATER = 0.6  # it corrects the critic, but brings the luck back
_WARM_UP_STEPS = 50_000


def _tamed(gains: Tensor) -> Tensor:
    """Keep a deep fade from outweighing the rest of its batch."""
    return _OUTLIER / _USUAL_GAIN * torch.asinh(gains / _OUTLIER)


def _loss(network: SetNetwork, seen: Experience, settings: dict[str, float]) -> Tensor:
    scores, values = network(seen.observations)
    log_chances, surprises, clip = scores.log_softmax(1), _tamed(seen.surprises), settings["clip_range"]
    ratios = (log_chances - seen.log_chances).gather(1, seen.actions[:, None])[:, 0].exp()
    later = torch.min(ratios * surprises, ratios.clamp(1 - clip, 1 + clip) * surprises)
    at_once = (log_chances.exp() * (_tamed(seen.gains) - settings["ent_coef"] * log_chances)).sum(1)
    error = 2 * huber_loss(values[:, 0], seen.returns, delta=_OUTLIER)
    return settings["vf_coef"] * error - (at_once + _WEIGHT_OF_LATER * later).mean()


class Learner:
    def __init__(self, network: SetNetwork, recipe: Recipe, most_tasks: int) -> None:
        self._network, self._recipe, self.steps = network, recipe, 0
        rollout = recipe.num_envs * recipe.hyperparameters["n_steps"]
        self._batches = batches(np.random.default_rng(recipe.seed), most_tasks, rollout)
        self._soap = Soap(each for each in network.parameters() if min(each.shape) > 1 and each.ndim == 2)
        self._adam = torch.optim.Adam(
            [each for each in network.parameters() if min(each.shape) == 1 or each.ndim == 1], eps=1e-5
        )

    def learn_one_rollout(self) -> None:
        network, settings = self._network, self._recipe.hyperparameters
        seen = play(network, next(self._batches), settings["gae_lambda"])
        size = len(seen.actions)
        self.steps += size
        share = min(self.steps / _WARM_UP_STEPS, max(0.01, 1 - self.steps / self._recipe.steps))
        rate = self._adam.param_groups[0]["lr"] = share * settings["learning_rate"]
        for _ in range(settings["n_epochs"]):
            for chosen in torch.randperm(size).tensor_split(size // settings["batch_size"]):
                network.zero_grad()
                _loss(network, Experience(*(part[chosen] for part in seen)), settings).backward()
                torch.nn.utils.clip_grad_norm_(network.parameters(), settings["max_grad_norm"])
                self._soap.step(rate)
                self._adam.step()


def train(settings: dict[str, object], folder: Path) -> History:
    if holds_run(folder):
        raise ValueError(f"{folder} already holds a run. Choose another folder.")
    plan = make_plan(settings)
    recipe, run, policy = plan.recipe, plan.run_in(folder), build_policy(plan.recipe, plan.max_tasks)
    torch.manual_seed(recipe.seed)
    for layer in policy.modules():
        if isinstance(layer, torch.nn.Linear):
            layer.reset_parameters()
    learner = Learner(policy.mlp_extractor, recipe, plan.max_tasks)
    validation = Validation(plan.env_options, recipe.validation_instances)
    folder.mkdir(parents=True, exist_ok=True)
    run.write()
    history: History = []
    while learner.steps < recipe.steps:
        while learner.steps < min(recipe.steps, (len(history) + 1) * recipe.checkpoint_every):
            learner.learn_one_rollout()
        figures = validation.score(Agent(policy))
        history.append({"steps": learner.steps, **figures, "seconds": time.process_time()})
        if best_entry(history) is history[-1]:
            note = {"model": run.model(), "steps": learner.steps, "gap": figures["gap"]}
            write_checkpoint(folder / BEST, Checkpoint(weights_of(policy), note))
        validation.write_log(folder / LOG, history)
        print(f"step {learner.steps:,}: validation gap {figures['gap']:.1%}", flush=True)
    return history


if __name__ == "__main__":
    torch.set_flush_denormal(True)  # they slow a long run down
    steps = {"steps": int(sys.argv[2])} if sys.argv[2:] else {}
    with torch_threads(1):
        train({**read_recipe(RECIPE), **steps}, Path(sys.argv[1]))
