//! The generated IFFT alone, on bins that no mapper gives.

mod common;

use common::{core, generate, tool};
use exciter_golden::fft::{Ifft, OUTPUT_BITS, WordLengths};
use exciter_golden::qformat::{Word, pack};
use rand::{Rng, SeedableRng};
use std::fs;

/// The samples that the IFFT of the core in `text` makes of `bins`, and then its count of clips.
fn simulate(text: &str, bins: &[Word], bits: u32) -> Vec<u64> {
    let folder = generate(&core(text));
    let path = |name| folder.path().join(name);
    let words: String = bins.iter().map(|&bin| format!("{:x}\n", pack(bin, bits))).collect();
    fs::write(path("bins.hex"), words).unwrap();
    fs::write(path("bench.sv"), include_str!("data/ifft_bench.sv")).unwrap();

    let source = fs::read_to_string(path("rtl/exciter_ifft.v")).unwrap();
    let ports = source.lines().filter(|line| line.contains("output") && line.contains("clipped"));
    let pulses: Vec<String> = ports
        .map(|line| format!("ifft.{}", line.trim_end_matches(';').rsplit(' ').next().unwrap()))
        .collect();
    let flags = format!(
        "-g2012 -o sim -y rtl -DBITS={bits} -DWORDS={} -DPULSES={} bench.sv",
        bins.len(),
        pulses.join(",")
    );
    let (built, said) = tool(folder.path(), "iverilog", &flags.split(' ').collect::<Vec<_>>());
    assert!(built, "{said}");
    let (_, said) = tool(folder.path(), "vvp", &["-n", "sim"]);
    said.lines().map(|line| line.parse().unwrap_or_else(|_| panic!("{text}: {line}"))).collect()
}

/// Packets can overload only a few places. Random corners reach each limit of each block.
#[test]
fn full_scale_bins_saturate_as_in_the_model() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for (mode, size, data_bits) in [(1, 2048, 18), (2, 4096, 12)] {
        let words = WordLengths::new(data_bits, 18).unwrap();
        let limit = 1 << (words.input() - 1);
        let mut axis = || if random.random() { limit - 1 } else { -limit };
        let mut data: Vec<Word> = (0..2 * size).map(|_| Word::new(axis(), axis())).collect();
        let text = format!("{mode} 1/32 13:qpsk:1/2:0 live ifft_bits={data_bits}");
        let actual = simulate(&text, &data, words.input());

        let mut ifft = Ifft::new(size, size / 32, words);
        data.chunks_mut(size).for_each(|symbol| ifft.transform(symbol));
        assert!(ifft.clipped() > size as u64, "{}", ifft.clipped());
        let samples = data.iter().map(|&sample| pack(sample, OUTPUT_BITS));
        let expected: Vec<u64> = samples.chain([ifft.clipped()]).collect();
        let wrong = (0..expected.len()).find(|&n| actual.get(n) != Some(&expected[n]));
        assert_eq!(wrong, None, "{text}");
    }
}
