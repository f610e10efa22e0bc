//! Reading decimal numbers from input as people type and save them.

use super::Io;
use crate::alarm::Phase;
use crate::{Fault, Stop};

/// How much of a word that is no number its message quotes.
const QUOTED_CHARACTERS: usize = 64;

/// White space, with the invisible kinds that come along from web pages.
#[inline]
pub fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

/// The minus sign, or one of the dashes that word processors put in its place.
#[inline]
pub fn is_minus(character: char) -> bool {
    matches!(character, '-' | '\u{2010}'..='\u{2013}' | '\u{2212}')
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    /// Nothing has been read yet, so a byte-order mark may still come.
    Unknown,
    Utf8,
    Utf16Little,
    Utf16Big,
}

impl Io<'_> {
    /// Reads the next word as a number.
    ///
    /// # Errors
    /// The input has ended, or the word is no 64-bit integer.
    pub fn read_number(&mut self) -> Result<i64, Stop> {
        if let Some(number) = self.read_plain_number() {
            return Ok(number);
        }
        let mut word = ['\0'; QUOTED_CHARACTERS];
        let (mut length, mut digits, mut negative) = (0, 0, false);
        let mut magnitude = Some(0u64);
        while let Some(character) = self.read_character(Phase::after(length))? {
            match character.to_digit(10) {
                Some(digit) => {
                    magnitude = magnitude.and_then(|sum| sum.checked_mul(10)?.checked_add(digit.into()));
                    digits += 1;
                }
                None if is_blank(character) && length == 0 => continue,
                None if is_blank(character) => break,
                None if length == 0 && (character == '+' || is_minus(character)) => {
                    negative = character != '+'
                }
                None => magnitude = None,
            }
            match word.get_mut(length) {
                Some(slot) => *slot = character,
                None if magnitude.is_none() => break,
                None => {}
            }
            length += 1;
        }
        if length == 0 {
            return Err(Fault::InputEnded.into());
        }
        let number = magnitude.filter(|_| digits > 0u64).and_then(|magnitude| match negative {
            true => 0i64.checked_sub_unsigned(magnitude),
            false => magnitude.try_into().ok(),
        });
        number.ok_or_else(|| Fault::NotANumber(word.iter().take(length).collect()).into())
    }

    /// The usual case: a short ASCII number that is in the buffer, with a blank after it.
    #[inline]
    fn read_plain_number(&mut self) -> Option<i64> {
        let unread = self.input.bytes[self.input.next..self.input.end].trim_ascii_start();
        let digits = unread.strip_prefix(b"-").unwrap_or(unread);
        let length = digits.iter().take(19).position(|byte| !byte.is_ascii_digit())?;
        if length == 0 || !digits[length].is_ascii_whitespace() || self.encoding != Encoding::Utf8 {
            return None;
        }
        let magnitude = digits[..length].iter().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
        self.input.next = self.input.end - digits.len() + length + 1;
        Some(if digits.len() < unread.len() { -magnitude } else { magnitude })
    }

    #[inline]
    fn read_character(&mut self, phase: Phase) -> Result<Option<char>, Stop> {
        Ok(match self.read_byte_at(phase)? {
            Some(byte @ ..0x80) if self.encoding == Encoding::Utf8 => Some(byte.into()),
            Some(byte) => Some(self.decode(byte)?.unwrap_or(char::REPLACEMENT_CHARACTER)),
            None => None,
        })
    }

    #[cold]
    fn decode(&mut self, first: u8) -> Result<Option<char>, Stop> {
        if self.encoding == Encoding::Unknown {
            self.encoding = match first {
                0xff => Encoding::Utf16Little,
                0xfe => Encoding::Utf16Big,
                _ => Encoding::Utf8,
            };
        }
        let length = match (self.encoding, first.leading_ones()) {
            (Encoding::Utf8, length @ 2..=4) => length as usize,
            // Alone, a high byte is most likely Windows-1252's non-breaking space.
            (Encoding::Utf8, _) => return Ok(Some(first.into())),
            _ => 2,
        };
        let mut bytes = [first, 0, 0, 0];
        for byte in &mut bytes[1..length] {
            *byte = self.read_byte_at(Phase::Midway)?.unwrap_or(0xff);
        }
        Ok(match self.encoding {
            Encoding::Utf16Little => char::from_u32(u16::from_le_bytes([first, bytes[1]]).into()),
            Encoding::Utf16Big => char::from_u32(u16::from_be_bytes([first, bytes[1]]).into()),
            _ => str::from_utf8(&bytes[..length]).ok().and_then(|text| text.chars().next()),
        })
    }
}
