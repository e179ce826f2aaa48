"""A run's progress, on stderr."""

from rich.progress import TextColumn

from inferopt.learning.callbacks import Callback
from inferopt.learning.model import DecisionModel
from inferopt.learning.scoring.metrics import Metrics, gap_name, gap_text
from inferopt.learning.training.demonstrations import NothingToLearn
from inferopt.learning.training.trainer import Diverged
from inferopt.problems.support.notes import logger
from inferopt.problems.support.progress import progress_bar
from inferopt.runner.runs.tracking import Pruned


class Progress(Callback):
    """A bar on a terminal, and elsewhere about ten lines."""

    def __init__(self) -> None:
        self._bar = progress_bar(TextColumn("{task.fields[status]}", markup=False))
        self._task = self._bar.add_task("Epoch", status="")
        self._next_line = 0

    def on_start(self, model: DecisionModel) -> None:
        trainer = model.training_.trainer
        doing = (
            f"resuming after epoch {len(trainer.history) - 1}" if trainer.history else "training"
        )
        data, device = model.training_.problem.source().description, trainer.pipeline.device
        logger.info(f"Run {model.run_id}: {doing} on {data} ({device})")
        self._bar.update(self._task, total=trainer.settings.last_epoch)
        self._bar.start()

    def on_epoch(self, model: DecisionModel, epoch: int, metrics: Metrics) -> None:
        trainer = model.training_.trainer
        self._bar.update(self._task, completed=epoch)
        if (key := trainer.deciding_gap) not in metrics:
            return
        status = f"{gap_name(key)} {gap_text(key, metrics[key], '.2f')}"
        if len(model.training_.data["val"]):
            status += f" (best {gap_text(key, trainer.best_gap, '.2f')})"
        self._bar.update(self._task, status=status)
        if self._bar.disable and epoch >= self._next_line:
            logger.info(f"Epoch {epoch}/{trainer.settings.last_epoch}: {status}")
            self._next_line = epoch + max(1, trainer.settings.last_epoch // 10)

    def on_trained(self, model: DecisionModel) -> None:
        self._stop()

    def on_failure(self, model: DecisionModel, error: BaseException) -> None:
        self._stop()
        if not isinstance(error, Diverged | NothingToLearn | Pruned):
            logger.info(f"To continue this run: inferopt resume {model.run_id[:8]}")

    def _stop(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()
