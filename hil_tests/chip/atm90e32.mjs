// The bus to the metering chips, whose models are in the test's process. See metering_chips.py.

const FASTEST_HZ = 1_100_000;
const MODE_3 = 0xc0;

/** `ask` is given the time, the chip, whether a byte is the first, and the byte. */
export function wireMeteringChips(chip, { bus, selects }, now, ask) {
  const spi = chip.spi[bus];
  let [first, next, answer] = [true, 0xff, 0xff];
  const isLow = (pin) => chip.gpio[pin].outputEnable && !chip.gpio[pin].outputValue;
  for (const pin of selects) chip.gpio[pin].addListener(() => { [first, next] = [true, 0xff]; });
  const done = chip.clock.createAlarm(() => spi.completeTransmit(answer));
  spi.onTransmit = (byte) => {
    if ((spi.control0 & MODE_3) !== MODE_3) throw new Error('a metering chip needs SPI mode 3');
    if (spi.clockFrequency > FASTEST_HZ) throw new Error('a metering chip is clocked too fast');
    if (selects.filter(isLow).length > 1) throw new Error('both metering chips are selected');
    const selected = selects.findIndex(isLow);
    answer = next;
    if (selected >= 0) [first, next] = [false, ask([now() / 1e6, selected, first, byte])];
    done.schedule(8e9 / spi.clockFrequency);
  };
}
