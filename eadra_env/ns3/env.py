"""The Gymnasium environments that ns-3 plays."""

from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.io.files import PathLike
from eadra_env.ns3.batch import Ns3Batch, Ns3SleepBatch, Ns3TimersBatch
from eadra_env.ns3.simulation import TIMEOUT_S
from eadra_env.online.checker import OnlineScore
from eadra_env.online.instance import OnlineInstance
from eadra_env.online.scenario import Draw


class DownlinkNs3Env(SingleEnv[OnlineInstance, Draw]):
    """`DownlinkOnlineEnv`, with the policy as the downlink scheduler of an LTE eNB in ns-3.

    The observation, actions, masks, reward and ``info`` are those of `DownlinkOnlineEnv`, and a
    seed gives the same frames and fading. The observation is made of reported CQIs, queues and the
    past. The reward is made of what the UEs received, which ns-3 reports a few slots after a grant.
    With ``link="lte"`` a policy sees what the twin would show it; see ``docs/ns3.md``. In
    ``allocation``, an MCS is a CQI less one.

    Args:
        timeout_s: If ns-3 is silent for so long, it is ended, and `SimulatorError` is raised.
        traces: A folder in which ns-3 writes its own trace files, in a subfolder for each episode.
        control_errors: Whether a UE can miss a block's control message, and so the block. The twin
            has no such errors, so the default is no, unless the link is ``ideal``.
        scenario, instance, render_mode, keywords: As for `DownlinkOnlineEnv`.
    """

    batch: Ns3Batch
    batch_type = Ns3Batch

    def __init__(
        self,
        scenario: object = None,
        instance: object = None,
        render_mode: str | None = None,
        *,
        timeout_s: float = TIMEOUT_S,
        traces: PathLike | None = None,
        control_errors: bool | None = None,
        **keywords: object,
    ) -> None:
        keywords |= {"timeout_s": timeout_s, "traces": traces, "control_errors": control_errors}
        super().__init__(scenario, instance, render_mode, **keywords)

    def __getstate__(self) -> dict[str, object]:
        """A copy gets no running simulator, so it needs a reset before its first step."""
        return vars(self) | {"_running": False}

    def score(self) -> OnlineScore:
        """What ns-3 has seen of this episode. `draw_timeline` takes it in an allocation's place."""
        return self.batch.score()


class DownlinkSleepNs3Env(DownlinkNs3Env):
    """`DownlinkSleepEnv` in ns-3. Its `score` is the checker's, on what ns-3 saw delivered.

    Args:
        scenario, instance, render_mode, keywords: As for `DownlinkSleepEnv`.
        timeout_s, traces, control_errors: As for `DownlinkNs3Env`.
    """

    batch_type = Ns3SleepBatch


class DownlinkTimersNs3Env(DownlinkNs3Env):
    """`DownlinkTimersEnv` in ns-3. It needs ``link="lte"``.

    Args:
        scenario, instance, render_mode, keywords: As for `DownlinkTimersEnv`.
        timeout_s, traces, control_errors: As for `DownlinkNs3Env`.
    """

    batch_type = Ns3TimersBatch
