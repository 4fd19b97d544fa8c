"""The board design between its two UART pins."""

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from orbgrand_hw import Decoder
from orbgrand_hw._instrument import InstrumentedDecoder

from .._protocol import Identity
from .link import Link
from .replay import Replay
from .requests import ByteQueue, Unescaper
from .uart import UartReceiver, UartTransmitter


class BoardTop(wiring.Component):
    """The core behind a UART. It holds no vendor primitive, so the virtual board runs it as it is.

    rx -> receiver -> unescaper -> queue -> link <-> (replay or instrument) <-> core
    tx <- transmitter <---------------------'

    The host's RESTART resets everything after the unescaper, however stuck it is.
    """

    rx: Signal
    tx: Signal

    def __init__(self, identity: Identity) -> None:
        self._identity = identity
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        identity = self._identity
        m.submodules.receiver = receiver = UartReceiver(identity.cycles_per_bit)
        m.submodules.transmitter = transmitter = UartTransmitter(identity.cycles_per_bit)
        m.submodules.unescaper = unescaper = Unescaper()
        m.d.comb += [receiver.rx.eq(self.rx), self.tx.eq(transmitter.tx)]

        # A domain of its own, so that the core's reset comes straight from a register.
        m.domains.session = session = ClockDomain()
        restart = Signal(init=1, reset_less=True)
        m.d.sync += restart.eq(unescaper.restart)
        m.d.comb += [session.clk.eq(ClockSignal()), session.rst.eq(restart)]
        in_session = DomainRenamer("session")
        m.submodules.queue = queue = in_session(ByteQueue(identity.buffer_bytes))
        m.submodules.link = link = in_session(Link(identity))
        decoder = InstrumentedDecoder if identity.instrument else Decoder
        m.submodules.core = core = in_session(decoder(identity.config))

        wiring.connect(m, receiver.o, unescaper.i)
        wiring.connect(m, unescaper.o, queue.i)
        wiring.connect(m, queue.o, link.i)
        wiring.connect(m, link.o, transmitter.i)
        wiring.connect(m, link.core.column, core.column)
        wiring.connect(m, link.core.settings, core.settings)
        if identity.config.bit_llrs:
            wiring.connect(m, core.bit_llrs, link.core.bit_llrs)
        if identity.instrument:
            for name in link.instrument.signature.members:
                wiring.connect(m, getattr(link.instrument, name), getattr(core, name))
        if identity.replay_beats:
            replay = in_session(Replay(identity.config, identity.replay_beats))
            m.submodules.replay = replay
            wiring.connect(m, link.replay, replay.control)
            wiring.connect(m, link.core.i, replay.i)
            wiring.connect(m, replay.to_core, core.i)
            wiring.connect(m, core.o, replay.from_core)
            wiring.connect(m, replay.o, link.core.o)
        else:
            wiring.connect(m, link.core.i, core.i)
            wiring.connect(m, core.o, link.core.o)
        return m
