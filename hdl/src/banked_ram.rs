//! A RAM that spans much of the chip: banks with registers on the way in and out.

use crate::rtl::{Ram, Sig, any_of, bits_for};

/// Two block RAMs side by side, so that no multiplexer follows their slow outputs.
const BANK_WORDS: usize = 2048;

pub struct BankedRam(Vec<Ram>);

impl BankedRam {
    pub fn new(width: u32, words: usize) -> Self {
        let bank = |n: usize| {
            Ram::new(&format!("bank_{n}"), width, BANK_WORDS.min(words - n * BANK_WORDS))
        };
        Self((0..words.div_ceil(BANK_WORDS)).map(bank).collect())
    }

    /// One enable to a bank, and the address within a bank, a clock later.
    fn decode(&self, name: &str, enable: Sig, address: Sig) -> (Vec<Sig>, Sig) {
        let offset_bits = bits_for(BANK_WORDS - 1);
        let address = address.extend(address.width().max(offset_bits + 1));
        let selected =
            |n| (enable & address.above(offset_bits).is(n)).delayed(&format!("{name}_{n}"));
        (
            (0..self.0.len()).map(selected).collect(),
            address.bits(0, offset_bits).delayed(&format!("{name}_offset")),
        )
    }

    /// The word at `address`, and the clocks that it takes.
    pub fn read(&self, enable: Sig, address: Sig) -> (Sig, usize) {
        let (enables, offset) = self.decode("read", enable, address);
        let gated = |(n, (bank, enable)): (usize, (&Ram, Sig))| {
            let answers = enable.delayed(&format!("answers_{n}"));
            answers.pick(bank.read(enable, offset), 0).delayed(&format!("word_{n}"))
        };
        let (mut words, mut clocks): (Vec<Sig>, _) =
            (self.0.iter().zip(enables).enumerate().map(gated).collect(), 3);
        while words.len() > 1 {
            clocks += 1;
            let merge = |(n, some): (usize, &[Sig])| {
                any_of(some.iter().copied()).delayed(&format!("merged_{clocks}_{n}"))
            };
            words = words.chunks(4).enumerate().map(merge).collect();
        }
        (words[0], clocks)
    }

    pub fn write(&self, enable: Sig, address: Sig, word: Sig) {
        let ((enables, offset), word) =
            (self.decode("write", enable, address), word.delayed("write_word"));
        self.0.iter().zip(enables).for_each(|(bank, enable)| bank.write(enable, offset, word));
    }
}
