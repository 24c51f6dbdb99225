"""The interface of a dispatching policy, and the two that only set the order of trains."""

from ..control import Control


class Policy:
    """Subclass this and pass an instance to `simulate`. No order that it gives can cause a deadlock."""

    name = "custom"
    first_come = True
    """Whether a train that is ready may go ahead of one that is not, where that is safe."""

    def review(self, control: Control) -> None:
        """Called at midnight, when a disruption starts, overruns or ends, and at the times that it asks for."""


class Fixed(Policy):
    name = "fixed"
    first_come = False


class FirstCome(Policy):
    name = "fcfs"
