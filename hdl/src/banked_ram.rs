//! A RAM that spans much of the chip, with registers all along the way in and out.
//!
//! A bank is two block RAMs side by side, so that no multiplexer follows their slow outputs. Each
//! cluster of banks has its own copy of the address and data, which changes only when it is used.

use crate::rtl::{Ram, Sig, any_of};

const BANK_BITS: u32 = 11;
const CLUSTER_BITS: u32 = 13;
const BANKS_PER_CLUSTER: usize = 1 << (CLUSTER_BITS - BANK_BITS);

pub struct BankedRam(Vec<Ram>);

/// An access as one cluster sees it, two clocks later.
struct Local {
    /// High a clock earlier than the others.
    load: Sig,
    selected: Sig,
    bank: Sig,
    offset: Sig,
}

impl BankedRam {
    pub fn new(width: u32, words: usize) -> Self {
        let bank = |n: usize| match words - (n << BANK_BITS) {
            rest if rest < 1 << BANK_BITS => Ram::new(&format!("bank_{n}"), width, rest),
            _ => Ram::block(&format!("bank_{n}"), width, 1 << BANK_BITS),
        };
        Self((0..words.div_ceil(1 << BANK_BITS)).map(bank).collect())
    }

    fn clusters(
        &self,
        name: &str,
        enable: Sig,
        address: Sig,
    ) -> impl Iterator<Item = (usize, &[Ram], Local)> {
        let address = address.extend(address.width().max(CLUSTER_BITS + 1));
        let shared = address.bits(0, CLUSTER_BITS).delayed(&format!("{name}_address"));
        self.0.chunks(BANKS_PER_CLUSTER).enumerate().map(move |(n, banks)| {
            let load =
                (enable & address.above(CLUSTER_BITS).is(n)).delayed(&format!("{name}_load_{n}"));
            let (own, selected) = (
                shared.held(&format!("{name}_address_{n}"), load),
                load.delayed(&format!("{name}_{n}")),
            );
            (
                n,
                banks,
                Local {
                    load,
                    selected,
                    bank: own.above(BANK_BITS),
                    offset: own.bits(0, BANK_BITS),
                },
            )
        })
    }

    /// The word at `address`, and the clocks that it takes.
    pub fn read(&self, enable: Sig, address: Sig) -> (Sig, usize) {
        let of_cluster = |(n, banks, local): (usize, &[Ram], Local)| {
            let (answers, bank) = (
                local.selected.delayed(&format!("answers_{n}")),
                local.bank.held(&format!("answering_{n}"), local.selected),
            );
            let word = |(k, ram): (usize, &Ram)| {
                let word = ram.read(local.selected, local.offset);
                bank.is(k)
                    .pick(word, 0)
                    .held(&format!("word_{}", n * BANKS_PER_CLUSTER + k), answers)
            };
            let word = any_of(banks.iter().enumerate().map(word));
            answers.delayed(&format!("answered_{n}")).pick(word, 0).delayed(&format!("cluster_{n}"))
        };
        let (mut words, mut clocks): (Vec<Sig>, _) =
            (self.clusters("read", enable, address).map(of_cluster).collect(), 5);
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
        let word = word.delayed("write_word");
        for (n, banks, local) in self.clusters("write", enable, address) {
            let word = word.held(&format!("write_word_{n}"), local.load);
            banks.iter().enumerate().for_each(|(k, ram)| {
                ram.write(local.selected & local.bank.is(k), local.offset, word)
            });
        }
    }
}
