import os
import subprocess

import pytest
from tensorboard.backend.event_processing import event_accumulator, plugin_event_accumulator
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from clusters import wait_for
from helpers import read_run, tiny_scenario
from processes import command, run
from safebid_gym import evaluate

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")
# No file may grow past this, which is how a full disk looks to a program.
FULL = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, ({0}, {0}))
"""


@pytest.mark.parametrize(("flag", "cause"), [("--logdir", "cannot write TensorBoard"), ("--out", "cannot write full")])
def test_a_full_disk_does_not_lose_the_table(flag, cause, tmp_path):
    done, lines = run(FULL.format(2000) + command(f"run --agent fixed --seeds 1 {flag} full"), tmp_path)
    assert (done.returncode, "revenue share" in done.stdout) == (1, True)
    assert cause in lines[-1]
    assert flag == "--out" or len(lines) == 1


def test_training_goes_on_past_a_full_disk(tmp_path):
    code = """
import gymnasium as gym
from safebid_gym.wrappers import log_to_tensorboard
env = log_to_tensorboard(gym.make("SafeBid-v0"), "full")
env.reset()
print(len([env.step([1] * 5) for _ in range(57)]))
env.close()
"""
    done, lines = run(FULL.format(9000) + code, tmp_path)
    assert (done.stdout, len(lines)) == ("57\n", 1)


def test_curves_read_as_scalars_and_as_tensors(tmp_path):
    days = evaluate("dual-pacing", "auction", seeds=2, days=5, logdir=tmp_path).days
    events = EventAccumulator(str(tmp_path / "auction" / "dual-pacing")).Reload()
    assert [event.value for event in events.Scalars("regret/daily")] == pytest.approx(
        days.groupby("day")["regret"].mean()
    )
    tensors = plugin_event_accumulator.EventAccumulator(str(tmp_path / "auction" / "dual-pacing"))
    assert [event.step for event in tensors.Reload().Tensors("regret/daily")] == [1, 2, 3, 4, 5]


def test_tensorboards_python_readers_find_one_point_a_step(tmp_path):
    evaluate("fixed", tiny_scenario(), 2, tmp_path)
    run = tmp_path / "tiny" / "fixed"
    assert [event.step for event in read_run(run)[0].Tensors("regret/daily")] == [1, 2, 3, 4]
    older = event_accumulator.EventAccumulator(str(run)).Reload()
    assert [event.step for event in older.Scalars("regret/daily")] == [1, 2, 3, 4]


def test_tensorboards_data_server_finds_one_point_a_step(tmp_path):
    import grpc
    import tensorboard_data_server
    from tensorboard.context import RequestContext
    from tensorboard.data import grpc_provider

    if tensorboard_data_server.server_binary() is None:
        pytest.skip("TensorBoard has no data server for this platform")
    evaluate("fixed", tiny_scenario(), 2, tmp_path / "runs")
    port = tmp_path / "port"
    options = (
        f"--logdir={tmp_path / 'runs'}",
        "--host=127.0.0.1",
        "--port=0",
        f"--port-file={port}",
        "--die-after-stdin",
    )
    with subprocess.Popen([tensorboard_data_server.server_binary(), *options], stdin=subprocess.PIPE):
        wait_for(lambda: port.exists() and port.read_text().endswith("\n"), seconds=30)
        address = f"127.0.0.1:{port.read_text().strip()}"
        with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
            provider = grpc_provider.GrpcDataProvider(address, grpc_provider.make_stub(channel))

            def tags():
                asked = {"experiment_id": "", "plugin_name": "scalars", "downsample": 100}
                return provider.read_scalars(RequestContext(), **asked).get("tiny/fixed", {})

            wait_for(lambda: "summary/regret" in tags(), seconds=30)
            assert [point.step for point in tags()["regret/daily"]] == [1, 2, 3, 4]
