//! The pipes to the simulator. `harness/link.h` is the other end.

use super::Pause;
use crate::error::Doing;
use crate::inputs::MOST_INPUTS;
use crate::tool::{Running, patience};
use crate::{Error, Result};
use exciter_golden::qformat::{Sample, to_sample, unpack};
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::time::{Duration, Instant};

/// Clocks in a batch.
pub(super) const BATCH_CLOCKS: usize = 4096;
/// The longest wait for a batch before the simulator counts as hung.
const PATIENCE_SECONDS: u64 = 120;

/// What every tap did during [`BATCH_CLOCKS`] clocks.
pub(super) struct Batch {
    pub first_clock: u64,
    /// For each clock, the valid and ready lines; tap n is bit n.
    pub handshakes: Vec<[u64; 2]>,
    /// For each tap, the words that moved.
    pub words: Vec<Vec<u64>>,
}

impl Batch {
    /// What left the output port, which is the last tap.
    pub fn samples(&self, lane_bits: u32) -> Vec<Sample> {
        self.words
            .last()
            .into_iter()
            .flatten()
            .map(|&word| unpack(word, lane_bits))
            .map(|word| to_sample(word, lane_bits))
            .collect()
    }

    /// The clocks, counted within the batch, at which `tap` moved a word.
    pub fn transfers(&self, tap: usize) -> impl Iterator<Item = usize> {
        self.handshakes
            .iter()
            .enumerate()
            .filter(move |(_, [valid, ready])| (valid & ready) >> tap & 1 == 1)
            .map(|(clock, _)| clock)
    }
}

pub(super) enum Message {
    /// An input is running out of stimulus.
    Need(usize),
    Batch(Batch),
    /// The answer to a register access: the response code and, for a read, the data.
    Response(u32, u32),
    /// The BTS bytes that came before the core listened.
    Missed(u64),
    /// The samples that the core sent before its second reset.
    Reset(u64),
    /// A port broke its protocol.
    Violation(String),
}

/// The tag of a list of register accesses; stimulus is tagged with its input's number.
pub(super) const REGISTER_ACCESSES: usize = 8;

/// The command line of `harness/main.cpp`.
#[derive(Default)]
pub(super) struct Arguments {
    pub seed: u64,
    pub stalls: bool,
    /// Clocks to an output sample, or 0 for an output that is not paced.
    pub pace: usize,
    pub memory_bytes: usize,
    pub clocks_before_reset: u64,
    pub pause: Option<Pause>,
    /// Each live input's clock period, or the site of a core with a BTS input.
    pub inputs: Vec<u64>,
}

impl Arguments {
    fn words(&self) -> impl Iterator<Item = u64> {
        let pause = self.pause.map_or([0; 3], |pause| {
            [pause.input.map_or(MOST_INPUTS, usize::from) as u64, pause.start, pause.end()]
        });
        let (pace, memory) = (self.pace as u64, self.memory_bytes as u64);
        let first = [self.seed, self.stalls.into(), pace, memory, self.clocks_before_reset];
        first.into_iter().chain(pause).chain(self.inputs.iter().copied())
    }
}

pub(super) struct Link {
    simulator: Running,
    stimulus: Sender<Vec<u8>>,
    messages: Receiver<io::Result<Message>>,
    patience: Duration,
}

/// The bytes that a word of `bits` takes in the pipe.
pub(super) fn word_bytes(bits: u32) -> usize {
    match bits {
        ..=8 => 1,
        9..=32 => 4,
        _ => 8,
    }
}

/// The simulator's output.
struct Reader<R> {
    pipe: R,
    /// The [`word_bytes`] of each tap.
    taps: Vec<usize>,
    buffer: Vec<u8>,
}

impl<R: Read> Reader<R> {
    fn words(&mut self, count: u64, size: usize) -> io::Result<Vec<u64>> {
        let length = (count as usize).saturating_mul(size);
        let bytes = self.buffer.get_mut(..length).ok_or(io::ErrorKind::InvalidData)?;
        self.pipe.read_exact(bytes)?;
        Ok(match size {
            1 => bytes.iter().map(|&word| word.into()).collect(),
            4 => bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word).into()).collect(),
            _ => bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect(),
        })
    }

    fn batch(&mut self, first_clock: u64) -> io::Result<Batch> {
        let lines = self.words(2 * BATCH_CLOCKS as u64, word_bytes(self.taps.len() as u32))?;
        let counts = self.words(self.taps.len() as u64, 8)?;
        let words =
            counts.iter().enumerate().map(|(tap, &count)| self.words(count, self.taps[tap]));
        let words = words.collect::<io::Result<_>>()?;
        Ok(Batch { first_clock, handshakes: lines.as_chunks().0.to_vec(), words })
    }

    fn message(&mut self) -> io::Result<Message> {
        let head = self.words(3, 8)?;
        Ok(match head[0] {
            0 => Message::Need(head[1] as usize),
            1 => Message::Batch(self.batch(head[1])?),
            2 => Message::Response(head[1] as u32, head[2] as u32),
            4 => Message::Missed(head[1]),
            5 => Message::Reset(head[1]),
            _ => Message::Violation(
                self.words(head[1], 1)?
                    .into_iter()
                    .map(|letter| char::from(letter as u8))
                    .collect(),
            ),
        })
    }
}

impl Link {
    /// `taps` has the [`word_bytes`] of each. A simulator that counts coverage leaves it in `folder`.
    pub fn start(
        program: &Path,
        arguments: &Arguments,
        taps: Vec<usize>,
        folder: Option<&Path>,
    ) -> Result<Self> {
        let mut command = Command::new(program);
        folder.iter().for_each(|folder| _ = command.current_dir(folder));
        command
            .args(arguments.words().map(|word| word.to_string()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        // Another thread's child can hold a freshly written program open for a moment.
        let busy = |error: &io::Error| error.kind() == io::ErrorKind::ExecutableFileBusy;
        let mut attempts = (0..50).map(|attempt| {
            std::thread::sleep(Duration::from_millis(attempt));
            Running::start(&mut command)
        });
        let started = attempts.find(|result| !result.as_ref().is_err_and(busy));
        let mut simulator = started
            .unwrap_or(Err(io::ErrorKind::ExecutableFileBusy.into()))
            .doing("start the simulator", program.display())?;
        let (mut input, pipe) = simulator
            .0
            .stdin
            .take()
            .zip(simulator.0.stdout.take())
            .expect("both were asked for as pipes");
        // Writing here could wait for good on a simulator that is hung, or that waits to be read.
        let (stimulus, to_send) = channel::<Vec<u8>>();
        std::thread::spawn(move || {
            to_send.iter().try_for_each(|message| input.write_all(&message))
        });
        let (sender, messages) = sync_channel(8);
        std::thread::spawn(move || {
            let buffer = vec![0; 2 * 8 * BATCH_CLOCKS];
            let mut reader = Reader { pipe: BufReader::new(pipe), taps, buffer };
            loop {
                let message = reader.message();
                let failed = message.is_err();
                if sender.send(message).is_err() || failed {
                    break;
                }
            }
        });
        Ok(Self { simulator, stimulus, messages, patience: patience(PATIENCE_SECONDS)? })
    }

    pub fn receive(&mut self) -> Result<Message> {
        match self.messages.recv_timeout(self.patience) {
            Ok(Ok(message)) => Ok(message),
            Err(RecvTimeoutError::Timeout) => Err(hung(self.patience)),
            _ => {
                let _ = self.simulator.0.kill();
                let status = self.simulator.0.wait().doing("wait for", "the simulator")?;
                Err(Error::Tool(format!("the simulator stopped early ({status})")))
            }
        }
    }

    /// A simulator that has stopped is noticed by the next [`receive`](Self::receive).
    pub fn send(&mut self, tag: usize, words: &[u32]) {
        let message: Vec<u8> = [tag as u32, words.len() as u32]
            .iter()
            .chain(words)
            .flat_map(|word| word.to_ne_bytes())
            .collect();
        let _ = self.stimulus.send(message);
    }

    /// Lets the simulator end by itself, so that it writes what it has counted. Dropping the link kills it.
    pub fn finish(mut self) -> Result<()> {
        drop(self.stimulus);
        // It leaves when it next needs stimulus, or finds that nobody reads.
        drop(self.messages);
        let started = Instant::now();
        while self.simulator.0.try_wait().doing("wait for", "the simulator")?.is_none() {
            if started.elapsed() > self.patience {
                return Err(hung(self.patience));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(())
    }
}

fn hung(patience: Duration) -> Error {
    Error::Tool(format!(
        "the simulator made no progress for {} s and was stopped",
        patience.as_secs()
    ))
}
