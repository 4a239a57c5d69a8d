//! A read's bases, as what they add to a guess.
//!
//! The guess has a base for each of the read's, or 0 for none. Where it has none, bases are packed
//! four to a byte. Then come the bases that are still wrong, and then the runs of weak ones.

use super::bytes::{Source, put_count};
use crate::genome::align::{weak_bases, wrong_bases};
use crate::genome::dna::{BASES, code, upper};

/// What a wrong base can be put right to.
const LETTERS: [u8; 5] = *b"ACTGN";

/// The four bases that each byte packs.
const QUARTETS: [[u8; 4]; 256] = {
    let mut quartets = [[0; 4]; 256];
    let mut at = 0;
    while at < 1024 {
        quartets[at / 4][at % 4] = BASES[(at / 4) >> (2 * (at % 4)) & 3];
        at += 1;
    }
    quartets
};

/// The [`code`] of each base, the first lowest. The product gathers them in its top byte.
fn pack(bases: [u8; 4]) -> u8 {
    ((u32::from_le_bytes(bases) >> 1 & 0x0303_0303).wrapping_mul(0x0104_1040) >> 24) as u8
}

/// Calls `visit` on each run of `guess` that is 0, with its offset.
fn for_blanks(
    guess: &mut [u8],
    mut visit: impl FnMut(usize, &mut [u8]) -> Option<()>,
) -> Option<()> {
    let mut end = 0;
    while let Some(skipped) = memchr::memchr(0, &guess[end..]) {
        let start = end + skipped;
        let (words, _) = guess[start..].as_chunks::<16>();
        end = start + 16 * words.iter().take_while(|&&word| word == [0; 16]).count();
        end += guess[end..].iter().take_while(|&&base| base == 0).count();
        visit(start, &mut guess[start..end])?;
    }
    Some(())
}

/// `guess` is as long as `bases`, and is used up.
pub(super) fn encode(bases: &[u8], guess: &mut [u8], bytes: &mut Vec<u8>) {
    for_blanks(guess, |start, blank| {
        let (whole, rest) = blank.as_chunks_mut();
        let (quartets, last) = bases[start..start + 4 * whole.len() + rest.len()].as_chunks();
        bytes.extend(whole.iter_mut().zip(quartets).map(|(guessed, &quartet)| {
            let packed = pack(quartet);
            *guessed = QUARTETS[usize::from(packed)];
            packed
        }));
        if !rest.is_empty() {
            let packed = pack(std::array::from_fn(|at| last.get(at).copied().unwrap_or(0)));
            rest.copy_from_slice(&QUARTETS[usize::from(packed)][..last.len()]);
            bytes.push(packed);
        }
        Some(())
    });

    // Both lists hold distances from the entry before, plus one, and end with 0.
    let mut next = 0;
    for at in wrong_bases(bases, guess) {
        let letter = if upper(bases[at]) == b'N' { 4 } else { usize::from(code(bases[at])) };
        put_count(bytes, (at - next) * LETTERS.len() + letter + 1);
        next = at + 1;
    }
    bytes.push(0);
    let (mut end, mut weak) = (0, weak_bases(bases).peekable());
    while let Some(start) = weak.next() {
        let mut run = 1;
        while weak.next_if_eq(&(start + run)).is_some() {
            run += 1;
        }
        put_count(bytes, 2 * (start - end) + usize::from(run > 1) + 1);
        if run > 1 {
            put_count(bytes, run);
        }
        end = start + run;
    }
    bytes.push(0);
}

/// Turns the guess into the bases.
pub(super) fn decode(source: &mut Source, guess: &mut [u8]) -> Option<()> {
    for_blanks(guess, |_, blank| {
        let packed = source.take(blank.len().div_ceil(4))?;
        let (whole, rest) = blank.as_chunks_mut();
        for (bases, &packed) in whole.iter_mut().zip(packed) {
            *bases = QUARTETS[usize::from(packed)];
        }
        rest.copy_from_slice(&QUARTETS[usize::from(*packed.last()?)][..rest.len()]);
        Some(())
    })?;
    let mut next = 0;
    while let Some(entry) = (source.get::<u32>()? as usize).checked_sub(1) {
        next += entry / LETTERS.len();
        *guess.get_mut(next)? = LETTERS[entry % LETTERS.len()];
        next += 1;
    }
    let mut end = 0;
    while let Some(entry) = (source.get::<u32>()? as usize).checked_sub(1) {
        let start = end + entry / 2;
        end = start + if entry % 2 == 1 { source.get::<u16>()?.into() } else { 1 };
        guess.get_mut(start..end)?.make_ascii_lowercase();
    }
    Some(())
}
