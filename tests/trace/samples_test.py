"""Real logs must mine the same as the CSV that a separate reader makes of them."""
import csv
import datetime
import io
import os
import pathlib
import re
import subprocess
import unittest

FORMATS = pathlib.Path(os.environ.get("MOBCACHE_DATA", "")) / "formats"


def common_log_rows(path):
    pattern = r'(\S+) \S+ \S+ \[(.*?)\] "GET (.*?)(?: HTTP/\S+)?" (?:2\d\d|304) '
    for host, date, url in re.findall(pattern, path.read_text()):
        time = datetime.datetime.strptime(date, "%d/%b/%Y:%H:%M:%S %z")
        yield time.timestamp(), host, url


def bu_rows(folder):
    for path in sorted(folder.iterdir()):
        user = path.name.split(".")[0][len("con"):]
        for seconds, micros, url in re.findall(r' (\d+) (\d+) "(.*)"', path.read_text()):
            yield f"{seconds}.{int(micros):06}", user, url


def twitter_rows(path):
    for row in csv.reader(path.read_text().splitlines()):
        if row[5] in ("get", "gets"):
            yield row[0], row[4], row[1]


def itemsets(trace, count, text=None):
    command = [os.environ["MOBCACHE"], "mine", "--trace", str(trace), "--strict", "--gap", "1",
               "--min-count", str(count), "--itemsets", "--format", "csv"]
    result = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    return result.stdout.splitlines()


@unittest.skipUnless(FORMATS.is_dir(), "DATA has no formats folder of sample logs")
class Samples(unittest.TestCase):
    def check(self, name, rows, count):
        table = io.StringIO()
        csv.writer(table).writerows([("time", "client", "item"), *rows(FORMATS / name)])
        expected = itemsets("-", count, table.getvalue())
        self.assertGreater(len(expected), 10)
        self.assertEqual(itemsets(FORMATS / name, count), expected)

    def test_common_log(self):
        self.check("nasa-common.log", common_log_rows, 3)

    def test_bu_folder(self):
        self.check("bu-condensed", bu_rows, 30)

    def test_twitter(self):
        self.check("twitter.csv", twitter_rows, 1)
