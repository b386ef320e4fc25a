//! Transport streams as they come.

use exciter_golden::packet::{Packet, PacketSource};
use exciter_streams::files::{StreamReport, TransportReader};
use exciter_streams::inputs::Inputs;
use proptest::prelude::*;
use std::io::Read;

fn packets(count: usize) -> Vec<Packet> {
    let mut source = Inputs::test(3);
    (0..count).map(|_| source.next_packet(0)).collect()
}

/// A pipe that gives a few bytes at a time.
struct Trickle(std::io::Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(&mut buffer[..97])
    }
}

fn read(bytes: Vec<u8>) -> Result<(Vec<Packet>, StreamReport), String> {
    let mut reader =
        TransportReader::new(Box::new(Trickle(std::io::Cursor::new(bytes))), "test.ts".into())
            .map_err(|error| error.to_string())?;
    let packets = std::iter::from_fn(|| reader.next_packet().transpose()).collect::<Result<_, _>>();
    Ok((packets.map_err(|error| error.to_string())?, reader.report().clone()))
}

fn framed(packets: &[Packet], size: usize) -> Vec<u8> {
    // The time stamp of a 192-byte packet starts with what looks like a sync byte.
    let (before, after): (&[u8], &[u8]) = match size {
        192 => (&[0x47, 0x12, 0x34, 0x06], &[]),
        _ => (&[], &[0xA5; 16][..size - 188]),
    };
    packets.iter().flat_map(|packet| [before, packet, after].concat()).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_packet_size_with_junk_before_and_a_cut_end_gives_the_clean_packets(
        size in prop::sample::select(&[188, 192, 204][..]),
        junk in prop::collection::vec(any::<u8>(), 0..700),
        cut in 0..188_usize,
    ) {
        // A sync byte exactly one packet before the first is a packet to any reader.
        let header = junk.len() + if size == 192 { 4 } else { 0 };
        prop_assume!(header.checked_sub(size).is_none_or(|at| junk[at] != 0x47));
        let clean = packets(21);
        let bytes = [&junk[..], &framed(&clean[..20], size), &framed(&clean[20..], size)[..cut]].concat();
        let (found, report) = read(bytes).unwrap();
        prop_assert_eq!(&found[..], &clean[..20]);
        prop_assert_eq!((report.packet_size, report.leading_bytes, report.sync_losses), (size, junk.len() as u64, 0));
    }

    #[test]
    fn arbitrary_bytes_never_panic(bytes in prop::collection::vec(prop::sample::select(&[0x47, 0x47, 0, 0x10][..]), 0..3000)) {
        let size = bytes.len();
        prop_assert!(read(bytes).map_or(true, |(found, _)| found.len() * 188 <= size));
    }
}

#[test]
fn lost_sync_is_reported_and_costs_only_the_damaged_packet() {
    let clean = packets(40);
    let mut bytes = framed(&clean, 188);
    bytes[30 * 188] = 0;
    bytes.splice(20 * 188..20 * 188, [0x55; 50]);
    bytes.drain(10 * 188 + 100..10 * 188 + 130);
    let (found, report) = read(bytes).unwrap();
    assert_eq!(found, [&clean[..10], &clean[11..30], &clean[31..]].concat());
    assert_eq!((report.sync_losses, report.skipped_bytes), (3, 158 + 50 + 188));
    assert!(report.warnings()[0].starts_with("test.ts: lost sync 3 time(s), first at byte 2038"));
}

#[test]
fn a_pid_that_looks_like_a_sync_byte_does_not_take_the_lock() {
    let mut clean = packets(20);
    clean.iter_mut().for_each(|packet| packet[2] = 0x47);
    assert_eq!(read(framed(&clean, 188)[1..].to_vec()).unwrap().0, clean[1..]);
}

#[test]
fn very_short_streams_are_read() {
    for (count, size) in (1..6).flat_map(|count| [188, 192, 204].map(|size| (count, size))) {
        assert_eq!(
            read(framed(&packets(count), size)).unwrap().0,
            packets(count),
            "{count} of {size}"
        );
    }
}

#[test]
fn other_files_are_refused() {
    let text = "Good morning, this is no stream.\n".repeat(9).into_bytes();
    for bytes in [vec![], vec![0; 100_000], vec![b'G'; 10_000], text, packets(1)[0][..100].to_vec()]
    {
        assert!(read(bytes).unwrap_err().starts_with("test.ts is not a transport stream"));
    }
    let endless = TransportReader::new(Box::new(std::io::repeat(0)), "pipe".into());
    assert!(endless.is_err_and(|error| error.to_string().contains("first 4194304 bytes")));
}
