//! The head of each frame: two sync words around an eighth of the TMCC (5.3.4, Appendix 2).

use super::profile::{MOST_COMBINATIONS, MOST_STREAMS};
use super::{Combination, FRAMES, Profile, SLOTS};
use super::{HEADER, Own};
use crate::Stage;
use crate::graph::{Block, streaming};
use crate::prbs::Lfsr;
use crate::reed_solomon::{Code, ReedSolomon};

/// W1, which opens each frame.
pub const W1: u16 = 0x1B95;
/// W2, which follows the TMCC in a superframe's first frame. The others have its complement, W3.
pub const W2: u16 = 0xA340;
/// Bytes in the head of a frame.
pub const HEADER_BYTES: usize = 12;
/// Their symbols, in BPSK at rate 1/2.
pub const HEADER_SYMBOLS: usize = 16 * HEADER_BYTES;
/// RS(64,48), the TMCC's outer code.
pub const OUTER_CODE: Code = Code { data_bytes: 48, ..Code::OUTER };

/// The word of a combination that is not used (Table 20), and the id of a stream that is not.
const UNUSED_COMBINATION: u64 = 0b1111;
const UNUSED_TS_ID: u16 = 0xFFFF;
/// Unconfirmed: the uplink control bits are left clear.
const UPLINK_CONTROL: u64 = 0;
/// Unconfirmed in meaning: the last 62 bits are as broadcasts send them.
const RESERVED: u64 = (1 << 61) - 1;

/// The 384 bits of information (Figures 41 to 44).
fn information(profile: &Profile) -> Vec<u8> {
    let (combinations, ids) = (profile.combinations(), profile.ts_ids());
    let mut fields = vec![(0, 5)];
    for n in 0..MOST_COMBINATIONS {
        let (word, slots) = combinations
            .get(n)
            .map_or((UNUSED_COMBINATION, 0), |&(kind, slots)| (kind as u64 + 1, slots as u64));
        fields.extend([(word, 4), (slots, 6)]);
    }
    fields.extend(
        profile
            .runs()
            .iter()
            .flat_map(|run| std::iter::repeat_n((run.stream as u64, 3), run.count)),
    );
    fields.extend(
        (0..MOST_STREAMS).map(|n| (ids.get(n).copied().unwrap_or(UNUSED_TS_ID).into(), 16)),
    );
    fields.extend([(0, 1), (UPLINK_CONTROL, 4), (RESERVED, 62)]);
    let bits: Vec<u8> = fields
        .into_iter()
        .flat_map(|(value, bits)| (0..bits).rev().map(move |n: u32| (value >> n) as u8 & 1))
        .collect();
    bits.chunks(8).map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit)).collect()
}

/// The keys of the profile that 48 bytes of information describe.
pub fn keys(information: &[u8]) -> Option<Vec<(&'static str, String)>> {
    let mut bits =
        information.iter().flat_map(|byte| (0..8).rev().map(move |n| usize::from(byte >> n & 1)));
    let mut field = |count: usize| bits.by_ref().take(count).fold(0, |value, bit| value << 1 | bit);
    field(5);
    let mut kinds = Vec::new();
    for (word, slots) in [(); MOST_COMBINATIONS]
        .map(|()| (field(4), field(6)))
        .into_iter()
        .filter(|&(_, slots)| slots > 0)
    {
        kinds.extend(std::iter::repeat_n(*Combination::ALL.get(word.checked_sub(1)?)?, slots));
    }
    let relative = [(); SLOTS].map(|()| field(3));
    let ids = [(); MOST_STREAMS].map(|()| field(16));
    // A dummy slot's stream means nothing, and a broadcast may skip stream numbers.
    let mut units = Vec::new();
    let mut slot = 0;
    while let Some((&kind, &stream)) = kinds.get(slot).zip(relative.get(slot)) {
        units.push((kind, stream));
        slot += kind.unit().1;
    }
    let used: Vec<usize> =
        (0..MOST_STREAMS).filter(|&n| units.iter().any(|unit| unit.1 == n)).collect();
    let run = |units: &[(Combination, usize)]| {
        let (combination, stream) = units[0];
        super::Slots {
            count: units.len() * combination.unit().1,
            combination,
            stream: used.partition_point(|&n| n < stream),
        }
        .to_string()
    };
    let runs: Vec<String> = units.chunk_by(|a, b| a == b).map(run).collect();
    Some(vec![
        ("slots", runs.join(",")),
        ("ts_id", used.iter().map(|&n| ids[n].to_string()).collect::<Vec<_>>().join(",")),
    ])
}

/// What is added to the TMCC's 64 bytes: the generator runs on through the sync words (Appendix 2, 5).
pub fn dispersal() -> Vec<u8> {
    let mut prbs = Lfsr::DISPERSAL;
    (0..FRAMES * HEADER_BYTES)
        .filter_map(|n| Some(prbs.next_byte()).filter(|_| n % HEADER_BYTES < HEADER_BYTES - 4))
        .collect()
}

/// The heads of the eight frames of a superframe.
pub fn headers(profile: &Profile) -> Vec<u8> {
    let coded = ReedSolomon::new(OUTER_CODE).run(&information(profile));
    let scrambled: Vec<u8> =
        coded.iter().zip(dispersal()).map(|(byte, added)| byte ^ added).collect();
    let header = |(frame, share): (usize, &[u8])| {
        [&W1.to_be_bytes(), share, &if frame == 0 { W2 } else { !W2 }.to_be_bytes()].concat()
    };
    scrambled.chunks(HEADER_BYTES - 4).enumerate().flat_map(header).collect()
}

/// Puts its head before each frame. It takes whole superframes.
#[derive(Clone)]
struct Header {
    headers: Vec<u8>,
    frame_bytes: usize,
}

impl Header {
    pub fn new(profile: &Profile, frame_bytes: usize) -> Self {
        Self { headers: headers(profile), frame_bytes }
    }
}

impl Stage for Header {
    type In = u8;
    type Out = u8;

    fn process(&mut self, input: &[u8], output: &mut Vec<u8>) {
        for (frame, header) in
            input.chunks(self.frame_bytes).zip(self.headers.chunks(HEADER_BYTES).cycle())
        {
            output.extend_from_slice(header);
            output.extend_from_slice(frame);
        }
    }
}

pub(super) fn block(profile: &Profile, frame_bytes: usize) -> Block {
    let model = Header::new(profile, frame_bytes);
    Block::new(HEADER, Own::Header(profile.clone()), move || streaming(model.clone()))
        .title("Sync words and TMCC (Appendix 2)")
        .gives("frames, each after its sync words and TMCC")
        .ratio(frame_bytes + HEADER_BYTES, frame_bytes)
        .starts(format!("a superframe, with {frame_bytes} bytes to a frame"))
}
