import json
import subprocess
import sys

import pytest
from drowsylab.simulator.drive import Drive
from drowsylab.simulator.game import Game
from drowsylab.simulator.settings import DriveBlock
from drowsylab.simulator.timed_drive import TimedDrive
from drowsylab.stage.block import BlockContext, Display
from drowsylab.stage.window import open_stage
from drowsylab.virtual.driver import VirtualDriver
from drowsylab.virtual.subject import VirtualSubject
from numba.core.event import install_recorder


def compilations_and_events(block):
    drive = Drive(block, 1)
    display = Display(fullscreen=False, window_px=(640, 360))
    context = BlockContext(1, display, lambda event: None, lambda *sample: None)
    driver = VirtualDriver(VirtualSubject(1, 0, 120, first_level=1, last_level=1))
    timed, names = TimedDrive(drive, context, driver), set()
    with open_stage(display) as stage:
        with install_recorder("numba:compiler_lock") as before:
            game = Game(stage, context, drive.world, attended=False)
        with install_recorder("numba:compiler_lock") as during:
            for frame in range(600):
                names |= {each.name for each in game.prepare_frame(timed, frame / 5)}
    return len(before.buffer), len(during.buffer), sorted(names)


@pytest.mark.parametrize(("scenario", "light"), [("barriers", "day"), ("mixed", "night")])
def test_nothing_is_left_to_compile_once_the_drive_runs(scenario, light, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    # This process may have compiled all of it already.
    printed = subprocess.check_output([sys.executable, __file__, scenario, light])
    before, during, names = json.loads(printed.splitlines()[-1])
    assert before > 0 and during == 0
    assert "drive/crash" in names


if __name__ == "__main__":
    block = DriveBlock(scenario=sys.argv[1], light=sys.argv[2], duration_s=120)
    print(json.dumps(compilations_and_events(block)))
