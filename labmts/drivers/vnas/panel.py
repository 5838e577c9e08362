"""A SCPI VNA's settings as a driver holds them: what they replaced, and whether they still stand."""

from labmts.drivers.links.visa_link import VisaLink
from labmts.drivers.protocols import RetryableError
from labmts.drivers.vnas.scpi_settings import Setting
from labmts.model.errors import InstrumentError


class Panel:
    """`joins_replies` says that the replies to the queries of one message come on one line."""

    def __init__(self, link: VisaLink, *, joins_replies: bool) -> None:
        self.replaced: dict[Setting, str] = {}
        self._link, self._joins_replies = link, joins_replies
        self._unknown: set[str] = set()
        self._known_query: str | None = None
        self._select = ""
        self._watched: dict[str, str] = {}
        self._expected: dict[str, str] = {}

    def ask_if_known(self, query: str) -> str | None:
        if query in self._unknown:
            return None
        reply = self._link.query_if_known(query, beside=self._known_query)
        if reply is None:
            self._unknown.add(query)
        return reply

    def read_known(self, settings: tuple[Setting, ...]) -> dict[Setting, str]:
        """The replies for those that the VNA has. Of several with one label, the first known counts."""
        known: dict[Setting, str] = {}
        for setting in settings:
            if all(setting.label != other.label for other in known) and (
                reply := self.ask_if_known(setting.query)
            ):
                known[setting] = reply
        return known

    def remember(self, setting: Setting) -> bool:
        """Note the value to restore, and say whether the instrument has this setting."""
        if any(setting.header == earlier.header for earlier in self.replaced):
            return True
        ask = self.ask_if_known if setting.optional else self._link.query_if_known
        if (value := ask(setting.query)) is None:
            return False
        self.replaced[setting] = value
        if self._joins_replies and self._known_query is None:
            self._known_query = setting.query
        return True

    def apply(self, setting: Setting) -> None:
        if errors := self._link.errors(after=(setting.command(setting.text),)):
            fix = f" Change vna.{setting.key}." if setting.key else ""
            raise InstrumentError(f"The VNA refused {setting.text} as its {setting.label}: {errors[0]}.{fix}")

    def watch(self, queries: dict[str, str], select: str) -> dict[str, str]:
        """Ask these queries, by label, and return the replies that `check` will expect.

        They are asked after the command `select`. Only the last one's reply may hold a semicolon.
        """
        self._watched, self._select = queries, select
        self._expected = self._read_watched()
        return self._expected

    def check(self) -> None:
        now = self._read_watched()
        if changed := [label for label, reply in now.items() if reply != self._expected[label]]:
            raise RetryableError(f"The VNA's {' and '.join(changed)} changed: leave its front panel alone.")
        if errors := self._link.errors():
            raise RetryableError(f"The VNA reported an error during the sweep: {', '.join(errors)}.")

    def restore(self) -> list[str]:
        """Put everything back, last first, and return the commands that were refused."""
        commands = [setting.command(value) for setting, value in reversed(self.replaced.items())]
        return [command for command in commands if self._link.errors(after=(command,))]

    def _read_watched(self) -> dict[str, str]:
        queries, select = self._watched.values(), (self._select,)
        if self._joins_replies:
            replies = self._link.query(";:".join(queries), after=select).split(";", len(queries) - 1)
        else:
            replies = [self._link.query(query, after=select) for query in queries]
        if len(replies) != len(queries):
            self._link.in_step = False
            raise RetryableError(
                "The VNA's reply about its settings was cut short. If its list of traces changed, leave its "
                "front panel alone."
            )
        return dict(zip(self._watched, replies, strict=True))
