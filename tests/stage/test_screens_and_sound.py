import os
import signal
import subprocess
import sys

import pytest
from drowsylab.core.errors import DrowsylabError
from drowsylab.stage.screens import match_screen


def test_screen_0_is_the_primary_monitor_wherever_another_library_lists_it(display, monkeypatch):
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.setenv("SDL_VIDEODRIVER", "x11")
    monitors = [(-1280, 0, 1280, 720), (0, 0, 1280, 720)]
    assert match_screen(0, monitors) == 1
    with pytest.raises(DrowsylabError, match="does not find the monitor"):
        match_screen(1, monitors)


@pytest.mark.skipif(sys.platform != "linux", reason="ALSA is Linux's")
def test_a_missing_sound_card_is_one_sentence_and_no_noise_from_alsa():
    code = "from drowsylab.stage.sound import sound_problem; print(sound_problem())"
    env = {**os.environ, "SDL_AUDIODRIVER": "alsa", "ALSA_CONFIG_PATH": os.devnull}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, check=True)
    assert b"There is no sound output" in done.stdout
    assert b"ALSA" not in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal")
def test_a_program_that_has_played_a_tone_still_ends_when_told_to():
    code = (
        "import signal; from drowsylab.stage.sound import play_tone\n"
        "assert play_tone(440, 0.1); signal.raise_signal(signal.SIGTERM)"
    )
    env = {name: value for name, value in os.environ.items() if not name.startswith("SDL_")}
    done = subprocess.run([sys.executable, "-c", code], env=env | {"SDL_AUDIODRIVER": "dummy"})
    assert done.returncode == -signal.SIGTERM
