import subprocess
import sys


def test_names_of_tests_are_the_same_in_a_later_process(request):
    command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-p", "no:cacheprovider"]
    later = subprocess.run(command, cwd=request.config.rootpath, capture_output=True, text=True, check=True)
    assert not {item.nodeid for item in request.session.items} - set(later.stdout.splitlines())
