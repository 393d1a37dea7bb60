"""Learned sequencers for mec-gym: everything that needs torch and stable-baselines3.

The names below are the public interface. Modules that start with an underscore are private.
"""

from mec_gym._for_agents import needs_extra as _needs_extra

with _needs_extra("agents"):
    from mec_agents._agent import Agent
    from mec_agents._loading import load
    from mec_agents._vec_env import MecVecEnv
    from mec_agents.policy import SetPolicy, SetQPolicy

__all__ = ["Agent", "MecVecEnv", "SetPolicy", "SetQPolicy", "load"]
