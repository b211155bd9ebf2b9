"""The tests run with the settings of Lace's own processes."""

from lace.base import process

process.set_up()
