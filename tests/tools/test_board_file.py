import base64
import json
import re
import ssl
from pathlib import Path

import pytest
import trustme
from hypothesis import given, settings
from hypothesis import strategies as st

from cellgauge import InputError
from cellgauge_tools import _board_file
from cellgauge_tools._board_file import schema

ROOT = Path(__file__).parents[2]
EXAMPLES = {path.stem: path.read_text(encoding="utf-8") for path in sorted((ROOT / "examples").glob("*.toml"))}
PICO, ESP32 = EXAMPLES["pico"], EXAMPLES["esp32"]
ONLINE = re.sub(r"(?m)^# (\[|\w+ = )", r"\1", ESP32).replace("its password", "hunter2-secret")
FROZEN = ROOT / "tests" / "formats" / "board-1.toml"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("board") / "board.toml"

    def load(text):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return _board_file.load(path)

    return load


def test_a_board_gets_only_the_drivers_that_it_uses(load):
    def names(text):
        return {name.removeprefix("cellgauge_edge.") for name in _board_file.modules(load(text))}

    assert names(PICO) == {"_sensors.ina", "_sensors.ina_settings", "_sensors.i2c", "_sensors.adc", "_sensors.ntc"}
    assert names(EXAMPLES["string"]) == {"_sensors.ina", "_sensors.ina_settings", "_sensors.i2c", "_sensors.ads1115"}
    assert names(ONLINE) == {"_sensors.adc", "_mqtt.publisher"}


def test_the_frozen_board_file_still_means_the_same():
    assert _board_file.load(FROZEN).items() >= json.loads(FROZEN.with_suffix(".json").read_text()).items()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PICO.replace("shunt_ohm", "shunt_ohms"), "Did you mean `shunt_ohm`"),
        (PICO.replace("[current]", "[curent]"), "Did you mean `current`"),
        (PICO.replace("shunt_ohm =", "#"), "[current] has no `shunt_ohm`"),
        (PICO.replace("0.01 ", "nan "), "must be a number from"),
        (PICO.replace("pin = 28", "pin = true"), "must be a whole number"),
        (PICO.replace("pin = 28", "pin = 22"), "Use one of 26, 27, 28, 29"),
        (PICO.replace("scl = 5", "scl = 7"), "Use one of 1, 5, 9"),
        (PICO.replace("sda = 4", "sda = 3"), "cannot be SDA"),
        (PICO.replace("pin = 25", "pin = 4"), "GPIO 4 is used by both"),
        (PICO + "[mqtt]\nbroker = 'b'", "GPIO 25 is used by both the WiFi chip"),
        (PICO.replace("[i2c]\nsda = 4\nscl = 5", ""), "Add an [i2c] table"),
        (PICO.replace('"ina226"  #', '"ina219"  #'), "shares address 0x40"),
        (PICO.replace("0.15", "15"), "Write 20 % as 0.2"),
        (PICO.replace("below = 0.15", ""), "needs `below` or `above`"),
        (PICO + "above = 0.1", "would never clear"),
        ("version = 2\nnovelty = 1\n" + PICO, "newer than cellgauge"),
        ("sample_ms = 2000\n" + PICO, "longer than `period_s`"),
        (EXAMPLES["string"].replace('"A1"', '"A0"'), "[[voltage]] number 1 and [[voltage]] number 2"),
        (PICO.replace("[voltage]", "[[voltage]]\n" * 17), "up to 16 tables"),
        (ESP32.replace("1.25 ", "2.5 "), "0.15 V to 2.45 V"),
        (ESP32 + "[[alarms]]\non = 'fault'\npin = 36", "cannot be an output"),
        (ESP32 + "[[alarms]]\non = 'fault'\npin = 6", "cannot be an output"),
        (ONLINE.replace("pin = 34", "pin = 26"), "ADC2"),
        ("sleep = true\n" + ONLINE, "sleep stops the radio"),
        (ONLINE.replace("broker =", "#"), "[mqtt] has no `broker`"),
        (ONLINE.replace("your-broker", "mqtt://me:hunter2-secret@host"), "host name or IPv4 address alone"),
        (ONLINE.replace('"hunter2-secret"', "hunter2-secret"), "not valid TOML"),
        (ONLINE.replace('"hunter2-secret"', "['hunter2-secret']"), "characters, in quotes"),
        (ONLINE + "topic = 'a/#'", "must be a topic"),
        (ONLINE + "tls = true", "Add `ca_file`"),
        (ONLINE + "tls = true\nca_file = 'board.toml'", "the one certificate"),
        (PICO + "#" * 64_000, "at most 64 kB"),
        ("a = " + "[" * 5000, "not valid TOML"),
        (PICO.encode("utf-16"), "Save the board file as UTF-8"),
    ],
    ids=lambda value: str(value)[:25] if len(value) < 60 else "",
)
def test_a_mistake_is_refused_with_its_remedy_and_without_the_password(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        load(text)
    assert "board.toml" in str(refusal.value) and "hunter2" not in str(refusal.value)


def test_adc2_is_allowed_without_wifi(load):
    assert load(ESP32.replace("pin = 34", "pin = 26"))["voltage"][0]["pin"] == 26


def test_a_certificate_goes_to_the_board_as_der(load, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    mqtt = load(ONLINE + f"tls = true\nca_file = '{tmp_path / 'ca.pem'}'")["mqtt"]
    assert base64.b64decode(mqtt["ca"]) == ssl.PEM_cert_to_DER_cert(authority.cert_pem.bytes().decode())
    assert mqtt["port"] == 8883


@pytest.mark.parametrize(
    ("machine", "chip"),
    [
        ("Raspberry Pi Pico W with RP2040", "rp2040"),
        ("Raspberry Pi Pico2 with RP2350-RISCV", "rp2350"),
        ("TinyPICO with ESP32-PICO-D4", "esp32"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", "esp32s3"),
        ("TinyS3 with ESP32-S3-FN8", "esp32s3"),
        ("ESP32C6 module with ESP32C6", None),
        ("linux [GCC 14.2.1] version", None),
    ],
)
def test_the_firmware_names_its_chip(machine, chip):
    assert _board_file.chip_of(machine) == chip
    assert _board_file.default(chip or "rp2040")["chip"] == (chip or "rp2040")


def test_every_key_is_documented():
    page = (ROOT / "docs" / "board-file.md").read_text(encoding="utf-8")
    page += (ROOT / "docs" / "home-assistant.md").read_text(encoding="utf-8")
    groups = [schema.BOARD, schema.I2C, schema.ALARM, schema.WIFI, schema.MQTT, *schema.SENSORS.values()]
    groups += [*schema.QUANTITIES.values(), *(keys for each in schema.FRONT_ENDS.values() for keys in each.values())]
    assert not {key for keys in groups for key in keys if not re.search(rf"`\[*{key}\]*`", page)}


VALUES = ["-1", "0", "1e999", "nan", "true", "''", "'adc'", "[]", "[{}]", "[[1]]", "{}", "1979-05-27", "9" * 5000]


@settings(max_examples=400)
@given(st.sampled_from([*EXAMPLES.values(), ONLINE]), st.data())
def test_a_damaged_file_is_refused_or_gives_plain_json(load, text, data):
    text = re.sub(r"(?m) *#.*$", "", text).strip().encode()
    if data.draw(st.booleans()):
        start, end = data.draw(st.sampled_from([m.span(1) for m in re.finditer(rb"= ([^,\n}]+)", text)]))
        patch = data.draw(st.sampled_from(VALUES)).encode()
    else:
        start = data.draw(st.integers(0, len(text)))
        end, patch = start + data.draw(st.sampled_from([0, 1, 10, 10**4])), data.draw(st.binary(max_size=3))
    try:
        config = load(text[:start] + patch + text[end:])
    except InputError as refusal:
        assert "hunter2" not in str(refusal) and len(str(refusal)) < 500
    else:
        assert json.loads(json.dumps(config, allow_nan=False)) == config
