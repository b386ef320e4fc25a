//! The PAT, PMT, SDT and NIT.

use super::{Assembler, Section};
use exciter_golden::packet::{NULL_PID, Packet, pid};
use std::collections::BTreeMap;

pub const PAT_PID: u16 = 0x00;
pub const CAT_PID: u16 = 0x01;
pub const NIT_PID: u16 = 0x10;
pub const SDT_PID: u16 = 0x11;
/// PIDs below this carry tables, and keep their numbers.
pub const FIRST_FREE_PID: u16 = 0x30;
/// A one-seg receiver finds a PMT without a PAT, on this PID plus the service number (NBR 15608-3).
pub const ONE_SEG_PMT_PID: u16 = 0x1FC8;

const PAT: u8 = 0x00;
const PMT: u8 = 0x02;
const NIT: u8 = 0x40;
const SDT: u8 = 0x42;

const CA: u8 = 0x09;
pub const NETWORK_NAME: u8 = 0x40;
pub const SERVICE_LIST: u8 = 0x41;
const SERVICE: u8 = 0x48;
pub const TS_INFORMATION: u8 = 0xCD;
pub const TERRESTRIAL_DELIVERY: u8 = 0xFA;
pub const PARTIAL_RECEPTION: u8 = 0xFB;
pub const SYSTEM_MANAGEMENT: u8 = 0xFE;

fn word(bytes: &[u8]) -> Option<u16> {
    bytes.first_chunk().map(|&word| u16::from_be_bytes(word))
}

/// Splits off a loop whose 12-bit length comes first.
fn counted(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    bytes.get(2..)?.split_at_checked(usize::from(word(bytes)? & 0xFFF))
}

/// `bytes` behind their 12-bit length, which has `flags` above it.
pub fn with_length(flags: u16, bytes: &[u8]) -> Vec<u8> {
    [&(flags | bytes.len() as u16).to_be_bytes()[..], bytes].concat()
}

pub fn descriptor(tag: u8, body: &[u8]) -> Vec<u8> {
    [&[tag, body.len() as u8][..], body].concat()
}

/// The tag and body of each descriptor in a loop.
pub fn descriptors(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[tag, length], rest) = bytes.split_first_chunk()?;
        let (body, rest) = rest.split_at_checked(length.into())?;
        bytes = rest;
        Some((tag, body))
    })
}

/// The PAT of programs and their PMT PIDs.
pub fn pat(stream_id: u16, programs: impl Iterator<Item = (u16, u16)>) -> Section {
    let body = [(0, NIT_PID)]
        .into_iter()
        .chain(programs)
        .flat_map(|(number, pid)| [number, 0xE000 | pid])
        .flat_map(u16::to_be_bytes);
    Section { table: PAT, extension: stream_id, version: 0, body: body.collect() }
}

/// The SDT of services, each with the flags and descriptors that follow its id.
pub fn sdt<'a>(network_id: u16, services: impl Iterator<Item = (u16, &'a [u8])>) -> Section {
    let entries = services.flat_map(|(id, entry)| [&id.to_be_bytes()[..], entry].concat());
    Section {
        table: SDT,
        extension: network_id,
        version: 0,
        body: network_id.to_be_bytes().into_iter().chain([0xFF]).chain(entries).collect(),
    }
}

/// An SDT entry for a running television service that has no other.
pub fn default_sdt_entry(name: &str) -> Vec<u8> {
    [
        vec![0xE0],
        with_length(
            0x8000,
            &descriptor(SERVICE, &[&[1, 0, name.len() as u8], name.as_bytes()].concat()),
        ),
    ]
    .concat()
}

/// The NIT of a network with one stream, whose ids are the network's.
pub fn nit(network_id: u16, of_network: &[u8], of_stream: &[u8]) -> Section {
    let stream =
        [&network_id.to_be_bytes()[..], &network_id.to_be_bytes(), &with_length(0xF000, of_stream)]
            .concat();
    Section {
        table: NIT,
        extension: network_id,
        version: 0,
        body: [with_length(0xF000, of_network), with_length(0xF000, &stream)].concat(),
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stream {
    pub kind: u8,
    pub pid: u16,
    pub descriptors: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pmt {
    pub version: u8,
    pub pcr_pid: u16,
    pub descriptors: Vec<u8>,
    pub streams: Vec<Stream>,
}

impl Pmt {
    fn parse(section: &Section) -> Option<Self> {
        let (descriptors, mut rest) = counted(section.body.get(2..)?)?;
        let mut streams = Vec::new();
        while let Some((&kind, entry)) = rest.split_first() {
            let (descriptors, after) = counted(entry.get(2..)?)?;
            streams.push(Stream {
                kind,
                pid: word(entry)? & NULL_PID,
                descriptors: descriptors.to_vec(),
            });
            rest = after;
        }
        Some(Self {
            version: section.version,
            pcr_pid: word(&section.body)? & NULL_PID,
            descriptors: descriptors.to_vec(),
            streams,
        })
    }

    /// The PIDs of its streams, its PCR and its conditional access.
    pub fn pids(&self) -> impl Iterator<Item = u16> {
        let loops =
            self.streams.iter().map(|stream| &stream.descriptors).chain([&self.descriptors]);
        let access = loops
            .flat_map(|bytes| descriptors(bytes))
            .filter(|(tag, _)| *tag == CA)
            .filter_map(|(_, body)| Some(word(body.get(2..)?)? & NULL_PID));
        self.streams
            .iter()
            .map(|stream| stream.pid)
            .chain([self.pcr_pid])
            .chain(access)
            .filter(|&pid| pid != NULL_PID)
    }

    /// Its section, with `pcr_pid` and with every other PID passed through `renumber`.
    pub fn section(&self, program: u16, pcr_pid: u16, renumber: impl Fn(u16) -> u16) -> Section {
        let field = |pid: u16| (0xE000 | pid).to_be_bytes();
        let rewritten = |bytes: &[u8]| {
            let rewrite = |(tag, body): (u8, &[u8])| match body {
                [a, b, high, low, rest @ ..] if tag == CA => descriptor(
                    tag,
                    &[
                        &[*a, *b],
                        &field(renumber(u16::from_be_bytes([*high, *low]) & NULL_PID)),
                        rest,
                    ]
                    .concat(),
                ),
                _ => descriptor(tag, body),
            };
            with_length(0xF000, &descriptors(bytes).flat_map(rewrite).collect::<Vec<u8>>())
        };
        let streams = self.streams.iter().flat_map(|stream| {
            [&[stream.kind][..], &field(renumber(stream.pid)), &rewritten(&stream.descriptors)]
                .concat()
        });
        Section {
            table: PMT,
            extension: program,
            version: self.version,
            body: field(pcr_pid)
                .into_iter()
                .chain(rewritten(&self.descriptors))
                .chain(streams)
                .collect(),
        }
    }
}

/// What a stream's tables have said so far.
#[derive(Default)]
pub struct Tables {
    assemblers: BTreeMap<u16, Assembler>,
    /// Programs and their PMT PIDs.
    pub pat: Option<BTreeMap<u16, u16>>,
    /// The PID and contents of each program's PMT.
    pub pmts: BTreeMap<u16, (u16, Pmt)>,
    /// Each service's flags and descriptors.
    pub sdt: BTreeMap<u16, Vec<u8>>,
    /// The descriptors of the NIT, those of the network and of its streams together.
    pub nit: Option<Vec<u8>>,
}

impl Tables {
    /// Whether `pid` carries a PMT.
    pub fn is_pmt(&self, pid: u16) -> bool {
        self.pat
            .iter()
            .flat_map(BTreeMap::values)
            .chain(self.pmts.values().map(|(pid, _)| pid))
            .any(|&known| known == pid)
    }

    /// Reads a packet, and says whether the PAT or a PMT has changed.
    pub fn push(&mut self, packet: &Packet) -> bool {
        let pid = pid(packet);
        if ![PAT_PID, NIT_PID, SDT_PID].contains(&pid)
            && pid & !7 != ONE_SEG_PMT_PID
            && !self.is_pmt(pid)
        {
            return false;
        }
        let sections = self.assemblers.entry(pid).or_default().push(packet);
        sections.iter().filter(|section| self.read(pid, section) == Some(true)).count() > 0
    }

    fn read(&mut self, pid: u16, section: &Section) -> Option<bool> {
        match (pid, section.table) {
            (PAT_PID, PAT) => {
                let entries = section
                    .body
                    .chunks_exact(4)
                    .filter_map(|entry| Some((word(entry)?, word(&entry[2..])? & NULL_PID)));
                let programs = Some(entries.filter(|&(number, _)| number != 0).collect());
                return Some(std::mem::replace(&mut self.pat, programs) != self.pat);
            }
            (SDT_PID, SDT) => {
                let mut rest = section.body.get(3..)?;
                while let Some(id) = word(rest) {
                    let after = counted(rest.get(3..)?)?.1;
                    self.sdt.insert(id, rest[2..rest.len() - after.len()].to_vec());
                    rest = after;
                }
            }
            (NIT_PID, NIT) => {
                let (of_network, streams) = counted(&section.body)?;
                self.nit = Some([of_network, counted(counted(streams)?.0.get(4..)?)?.0].concat());
            }
            (_, PMT) => {
                let pmt = (pid, Pmt::parse(section)?);
                return Some(self.pmts.insert(section.extension, pmt.clone()) != Some(pmt));
            }
            _ => {}
        }
        None
    }

    /// A service's name, in printable characters.
    pub fn name(&self, service: u16) -> Option<String> {
        let (_, body) =
            descriptors(self.sdt.get(&service)?.get(3..)?).find(|(tag, _)| *tag == SERVICE)?;
        let (&length, name) = body.get(2 + usize::from(*body.get(1)?)..)?.split_first()?;
        Some(
            encoding_rs::ISO_8859_15
                .decode_without_bom_handling(name.get(..length.into())?)
                .0
                .replace(char::is_control, ""),
        )
    }
}
