"""The Gymnasium environments that ns-3 plays."""

from eadra_env.core.envs.gym_env import SingleEnv
from eadra_env.io.files import PathLike
from eadra_env.ns3.batch import Ns3Batch, Ns3SleepBatch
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
        deadline_margin: With ``link="ideal"``, an aid that is off unless given: the share of each
            deadline that the observation holds back. Frames are scored by their true deadlines.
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
        deadline_margin: float | None = None,
        timeout_s: float = TIMEOUT_S,
        traces: PathLike | None = None,
        control_errors: bool | None = None,
        **keywords: object,
    ) -> None:
        keywords |= {"deadline_margin": deadline_margin, "timeout_s": timeout_s, "traces": traces}
        super().__init__(scenario, instance, render_mode, control_errors=control_errors, **keywords)

    def __getstate__(self) -> dict[str, object]:
        """A copy gets no running simulator, so it needs a reset before its first step."""
        return vars(self) | {"_running": False}

    def score(self) -> OnlineScore:
        """What ns-3 has seen of this episode. `draw_timeline` takes it in an allocation's place."""
        return self.batch.score()


class DownlinkSleepNs3Env(DownlinkNs3Env):
    """`DownlinkSleepEnv` in ns-3. It takes that one's arguments, and those of `DownlinkNs3Env`.

    Its `score` is the checker's, on the blocks and the deliveries that ns-3 saw.
    """

    batch_type = Ns3SleepBatch
