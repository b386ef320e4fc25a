//! Packet sync on a live input.

use crate::rtl::{Sig, bits_for, flag, reg};
use exciter_golden::live::{CONFIRMATIONS, SILENCE_TICKS};
use exciter_golden::packet::{CODED_PACKET_BYTES, PACKET_BYTES, SYNC_BYTE};

pub(super) struct Found {
    /// In the clock of the next sync byte: the packet before it is whole, and came at `arrival`.
    pub complete: Sig,
    pub arrival: Sig,
    /// A clock after each byte: keep `byte` at `position` of the packet being filled.
    pub store: Sig,
    pub position: Sig,
    pub byte: Sig,
    pub locked: Sig,
    pub lost: Sig,
}

/// `word` is the sync flag above the byte. Silence is noticed at a `request`.
pub(super) fn align(arrives: Sig, word: Sig, request: Sig, now: Sig) -> Found {
    let (sync, byte) = (word.msb(), word.bits(0, 8));
    let has_sync_line = flag("has_sync_line", arrives & sync, false);
    let marks = (byte.is(SYNC_BYTE) & (sync | !has_sync_line)).named("marks");
    // Bytes of this packet so far; 0 while hunting.
    let count = reg("count", bits_for(CODED_PACKET_BYTES)).reset(0);
    let (good, long) =
        (reg("confirmations", bits_for(CONFIRMATIONS)).reset(0), reg("long_packets", 1));
    let (at_short, at_long) =
        (count.q.is(PACKET_BYTES).named("at_188"), count.q.is(CODED_PACKET_BYTES).named("at_204"));
    let (known, hunting) = (good.q.any(), count.q.is(0).named("hunting"));

    let due = (at_short & !(known & long.q)) | at_long;
    let confirms = (arrives & marks & due).named("confirms");
    let starts = (arrives & marks & (due | sync | hunting)).named("starts");
    let overdue = at_long | (at_short & known & !long.q);
    let arrival = now.held("arrival", starts);
    let silent =
        (request & !arrives & !hunting & (now - arrival).ge(SILENCE_TICKS)).named("silent");
    let breaks = (silent | (!confirms & (starts | (arrives & overdue)))).named("breaks");

    let locked = good.q.is(CONFIRMATIONS).named("locked");
    count.when(starts, 1).when(breaks, 0).when(arrives & !hunting, count.q + 1);
    good.when(breaks, 0).when(confirms & !locked, good.q + 1);
    long.when(confirms, at_long);
    Found {
        complete: (confirms & good.q.ge(CONFIRMATIONS - 1)).named("complete"),
        arrival,
        store: arrives.strobe("store"),
        position: starts.pick(0, count.q).delayed("position"),
        byte: byte.delayed("stored_byte"),
        locked,
        lost: (breaks & locked).strobe("lost"),
    }
}
