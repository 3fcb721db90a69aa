"""What each worker process runs."""

from procova_core.ui.workers.worker import serve

serve()
