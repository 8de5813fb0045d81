"""Options, signals, keys and installation."""
import re
import signal
import subprocess

from harness import BUILD, PATIENCE_S, Client, wait_until
from rig import PROGRAM, Gateway, GatewayTest, free_port
from servers import ROOT, Redis


class Operation(GatewayTest):
    def test_a_config_file_holds_options_and_the_command_line_wins(self):
        config = self.home / "gateway.conf"
        config.write_text(f"\ufeff# The shop\r\ndb = {self.db}\r\n  publish = yes\ndatabase = 5\n"
                          f"interval = 0.1 # seconds\naddress = {self.channel.address}\n")
        self.store = "--config", config
        self.do("set", 1, "4.99")
        Gateway(self, "--database", 7)
        client = Client(self, self.channel, "--database", "7")
        self.assertEqual(client.command("get 1"), "1 miss 4.99")
        self.assertIn("another gateway", self.refusal("run"))
        for text, words in ("\nbogus = 1", "conf:2"), ("publish = o", "conf:1"), ("mtu = 1", "mtu"):
            config.write_text(text)
            self.assertIn(words, self.refusal("run"))

    def test_options_that_cannot_work_are_named(self):
        for options, words in [(("--link", "lora"), "lora-sf9"),
                               (("--link", "lora-sf9", "--interval", 60), "too short"),
                               (("--hold-ms", 500), "--hold-ms"),
                               (("--modem", "slip"), "needs --serial"),
                               (("--gateway-number", 2), "needs --seal"),
                               (("--link", "lora-sf9", "--mtu", 256), "255 bytes"),
                               (("--link", "lora-us915", "--mtu", 255), "last longer"),
                               (("--mtu", 100, "--key", __file__), "145"),
                               (("--seal", __file__), __file__),
                               (("--capture", __file__), "not a capture"),
                               (("--mqtt", "127.0.0.1", "--mqtt-prefix", "a/#"), "--mqtt-prefix"),
                               (("--redis", "127.0.0.1:1"), "--db")]:
            self.assertIn(words, self.refusal("run", "--address", self.channel.address, *options))

    def test_logs_have_times_a_hangup_reopens_the_capture_and_termination_is_clean(self):
        gateway = self.start("--capture", self.capture)
        self.assertRegex(gateway.log.read_text(), r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ serving")
        self.capture.rename(self.home / "rotated")
        gateway.popen.send_signal(signal.SIGHUP)
        wait_until(self.capture.exists)
        self.await_frames(2)
        gateway.popen.terminate()
        self.assertEqual(gateway.popen.wait(PATIENCE_S), 0)
        self.assertIn(" 0 damaged", self.dump())

    def test_host_names_and_ipv6(self):
        self.store = "--redis", f"localhost:{Redis(self).port}", "--state", self.home / "state"
        self.do("set", 1, "4.99")
        # The sockets are IPv6's, and yet the traffic stays on IPv4's loopback.
        self.channel.address = f"[::ffff:127.0.0.1]:{free_port()}"
        client = Client(self, self.channel)
        self.start()
        self.assertEqual(client.command("get 1"), "1 miss 4.99")

    def test_keys_are_private_and_never_replaced(self):
        keys = self.make_keys()
        text = keys.read_text()
        self.assertEqual(keys.stat().st_mode & 0o777, 0o600)
        self.assertIn("exists", self.refusal("keygen", keys))
        self.assertEqual(keys.read_text(), text)
        master, downlink = text.splitlines()
        first, second = (self.do("keygen", keys, device).decode().splitlines() for device in (1, 2))
        self.assertEqual([first[1:], second[1:]], [[downlink]] * 2)
        self.assertEqual(len({line.split()[1] for line in (master, first[0], second[0])}), 3)
        keys.chmod(0o644)
        self.start("--seal", keys, first_words="chmod 600")

    def test_keys_that_cannot_be_printed_are_a_failure(self):
        with open("/dev/full", "wb") as full:
            result = subprocess.run([PROGRAM, "keygen", self.make_keys(), "1"], stdout=full,
                                    stderr=subprocess.PIPE, timeout=PATIENCE_S)
        self.assertEqual(result.returncode, 2)
        self.assertIn(b"standard output", result.stderr)

    def test_a_sealed_gateway_warns_of_a_drawn_number_and_of_a_counter_ahead_of_its_clock(self):
        state = self.home / "sealed.state"
        options = "--seal", self.make_keys(), "--state", state
        gateway = self.start(*options, first_words="drew the number")
        gateway.await_log("starts from the clock")
        wait_until(lambda: re.search("seal_counter [1-9]", state.read_text()))
        gateway.kill()
        self.assertNotIn("ahead of the clock", gateway.log.read_text())
        state.write_text(re.sub(r"seal_counter \d+", f"seal_counter {2**45}", state.read_text()))
        gateway = self.start(*options, "--gateway-number", 2, first_words="ahead of the clock")
        self.assertNotIn("drew", gateway.log.read_text())

    def test_installing_keeps_the_operators_config_and_the_service_is_not_root(self):
        def make(target):
            subprocess.run(["make", "-s", "-C", ROOT, target, f"BUILD={BUILD}", "PREFIX=/usr",
                            f"DESTDIR={self.home}", "-o", BUILD / "mobcache-gateway"], check=True)
        make("install-gateway")
        prefix, config = self.home / "usr", self.home / "etc/mobcache/gateway.conf"
        unit = (prefix / "lib/systemd/system/mobcache-gateway.service").read_text()
        self.assertIn("\nExecStart=/usr/bin/mobcache-gateway run --config /etc/mobcache/", unit)
        self.assertIn("\nUser=mobcache\n", unit)
        self.do("set", "--config", config, 1, "the example config is sound")
        page = prefix / "share/man/man1/mobcache-gateway.1"
        subprocess.run(["mandoc", "-T", "lint", "-W", "warning", page], check=True)
        self.assertIn(r"\-\-duty\-cycle", page.read_text())
        config.write_text("mtu = 99\n")
        make("install-gateway")
        make("uninstall-gateway")
        self.assertEqual([path for path in prefix.rglob("*") if path.is_file()], [])
        self.assertEqual(config.read_text(), "mtu = 99\n")
