"""Writes each task's result as one line of JSON to the file that RECORDER_FILE names."""

import json
import os

from ansible.plugins.callback import CallbackBase


class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "recorder"

    def _record(self, result, failed):
        line = {**result._result, "failed": failed, "task": result._task.get_name(), "host": result._host.get_name()}
        with open(os.environ["RECORDER_FILE"], "a") as file:
            print(json.dumps(line, default=str), file=file)

    def v2_runner_on_ok(self, result):
        self._record(result, failed=False)

    def v2_runner_on_failed(self, result, ignore_errors=False):
        self._record(result, failed=True)

    def v2_runner_on_unreachable(self, result):
        self._record(result, failed=True)
