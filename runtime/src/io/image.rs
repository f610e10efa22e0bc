//! The buffers' part of an [`Image`](crate::image::Image).

use super::{Io, Quota, number};
use crate::Limit;
use crate::image::{Ledger, Paged};

pub(crate) struct IoImage {
    input: Paged,
    unread: (usize, usize),
    are_raw: (bool, bool),
    input_ended: bool,
    quota: Quota,
    encoding: number::Encoding,
}

impl Io<'_> {
    pub(crate) fn save(&self, earlier: Option<&IoImage>, ledger: &Ledger) -> Result<IoImage, Limit> {
        Ok(IoImage {
            input: Paged::new(
                &self.input.bytes[..self.input.end],
                earlier.map(|image| &image.input),
                ledger,
            )?,
            unread: (self.input.next, self.input.end),
            are_raw: (self.input.raw, self.output.raw),
            input_ended: self.input_ended,
            quota: self.quota,
            encoding: self.encoding,
        })
    }

    pub(crate) fn restore(&mut self, image: &IoImage) {
        ((self.input.next, self.input.end), self.output.next) = (image.unread, 0);
        image.input.copy_to(&mut self.input.bytes[..self.input.end]);
        (self.input.raw, self.output.raw) = image.are_raw;
        (self.input_ended, self.encoding) = (image.input_ended, image.encoding);
        self.set_quota(image.quota);
    }
}
