"""The manual shows the code of examples/guide, and its examples do what it says."""
import os
import pathlib
import queue
import re
import socket
import subprocess
import sys
import tempfile
import threading
import unittest

PATIENCE_S = 60
# The README's C++ leaves this much to the reader's simulator.
SIMULATOR = """
#include <stddef.h>
#include <stdint.h>
struct Node {
    struct mobcache_client *client;
    void OnFrame(const uint8_t *frame, size_t size);
    void OnTimer();
    void SetTimer(uint64_t) {}
    void DozeUntil(uint64_t) {}
};
int main() {}
"""


def free_port_pair():
    for _ in range(100):
        with socket.socket(type=socket.SOCK_DGRAM) as first, \
                socket.socket(type=socket.SOCK_DGRAM) as second:
            first.bind(('127.0.0.1', 0))
            port = first.getsockname()[1]
            try:
                second.bind(('127.0.0.1', port + 1))
                return port
            except (OSError, OverflowError):
                continue
    raise OSError('no two neighbouring ports are free')


class Examples(unittest.TestCase):
    def start(self, name, port):
        process = subprocess.Popen([pathlib.Path(os.environ['MOBCACHE_BUILD'], f'guide-{name}')],
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
                                   bufsize=1, env={**os.environ, 'GUIDE_PORT': str(port)})
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def test_each_block_of_code_is_from_the_examples(self):
        sources = ''.join(path.read_text() for path in pathlib.Path('examples/guide').glob('*.c'))
        device = pathlib.Path('doc/device.md').read_text()
        server = pathlib.Path('doc/reference/server.md').read_text().partition('## Sealing')[0]
        blocks = re.findall(r'```c\n(.*?)```', device + server, re.S)
        self.assertGreater(len(blocks), 5)
        for block in blocks:
            self.assertIn(' '.join(block.split()), ' '.join(sources.split()))

    def test_the_python_of_the_readme_prints_the_price(self):
        code = re.search(r'```python\n(.*?)```', pathlib.Path('README.md').read_text(), re.S)[1]
        library = pathlib.Path(os.environ['MOBCACHE_BUILD'], 'libmobcache.so.1')
        environment = {**os.environ, 'PYTHONPATH': 'examples/ffi', 'MOBCACHE_LIBRARY': str(library)}
        printed = subprocess.check_output([sys.executable, '-B', '-c', code], env=environment,
                                          text=True, timeout=PATIENCE_S)
        self.assertEqual(printed, "b'4.99'\n")

    def test_the_cpp_of_the_readme_compiles_and_links(self):
        code = re.search(r'```cpp\n(.*?)```', pathlib.Path('README.md').read_text(), re.S)[1]
        library = pathlib.Path(os.environ['MOBCACHE_BUILD'], 'libmobcache.a')
        program = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()), 'node')
        subprocess.run(['g++', '-std=c++11', '-Wall', '-Wextra', '-Wpedantic', '-Werror',
                        '-Iinclude', '-xc++', '-', '-xnone', library, '-o', program],
                       input=SIMULATOR + code, text=True, check=True, timeout=PATIENCE_S)

    def test_the_device_follows_the_price_through_a_restart(self):
        port, lines = free_port_pair(), queue.Queue()
        gateway, device = self.start('gateway', port), self.start('device', port)
        threading.Thread(target=lambda: [lines.put(line.strip()) for line in device.stdout],
                         daemon=True).start()

        def expect(wanted):
            # A busy machine may put the device out of touch for a moment.
            while (line := lines.get(timeout=PATIENCE_S)) != wanted:
                self.assertIn(line, ('out of touch', 'in touch'))

        expect('no price: not found')
        gateway.stdin.write('7 1.99\n')
        expect('price: 1.99')
        gateway.stdin.write('8 5.00\n7 1.99\n7 2.49\n')
        expect('price: 2.49')
        gateway.stdin.close()
        self.assertEqual(gateway.wait(PATIENCE_S), 0)
        expect('out of touch')
        self.start('gateway', port).stdin.write('7 0.99\n')
        expect('price: 0.99')
        expect('in touch')
