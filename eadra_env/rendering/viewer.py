"""The environments' render modes."""

from typing import Any

import numpy as np

from eadra_env.errors import require_extra, unknown
from eadra_env.problem.allocation import Allocation
from eadra_env.problem.instance import Instance
from eadra_env.rendering.figure import draw_allocations
from eadra_env.rendering.text import allocation_text

METADATA: dict[str, Any] = {"render_modes": ["human", "rgb_array", "ansi"], "render_fps": 10}


class Viewer:
    """Draws in one mode. It holds no window of its own, so environments can be pickled."""

    def __init__(self, mode: str | None) -> None:
        if mode is not None and mode not in METADATA["render_modes"]:
            raise unknown("render_mode", mode, METADATA["render_modes"])
        if mode == "human":
            require_extra("video", "render_mode='human'")
        self._mode = mode
        self._shown = False

    def render(self, instance: Instance, allocation: Allocation) -> Any:
        """Return text (``ansi``) or an RGB array (``rgb_array``), or update the window."""
        if self._mode is None:
            return None
        if self._mode == "ansi":
            return allocation_text(instance, allocation)
        canvas: Any = draw_allocations(instance, {f"{len(allocation)} RBs": allocation}).canvas
        canvas.draw()
        frame = np.array(canvas.buffer_rgba())[..., :3].copy()
        if self._mode == "rgb_array":
            return frame
        import pygame

        pygame.display.init()
        size = (frame.shape[1], frame.shape[0])
        window = pygame.display.get_surface()
        if window is None or window.get_size() != size:
            window = pygame.display.set_mode(size)
        pygame.surfarray.blit_array(window, frame.swapaxes(0, 1))
        pygame.event.pump()
        pygame.display.flip()
        self._shown = True
        return None

    def close(self) -> None:
        """Close the window, if one was opened."""
        if self._shown:
            import pygame

            pygame.display.quit()
            self._shown = False
