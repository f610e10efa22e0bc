//! Blarb's heap: bytes from a fixed start address up to a break that the program moves.

use super::size;
use crate::platform::Pages;
use crate::{Fault, Limit};

/// The address of the bundled library's own bytes, far from any heap. It keeps its buffers there
/// because a heap that starts at 0 can never shrink back to empty.
pub const SCRATCH_START: i64 = i64::MIN;
/// Room for the longest path and its terminator.
pub const SCRATCH_SIZE: usize = 4096;

/// Whose pointer is being followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Caller {
    Program,
    /// The bundled library, which may also reach its scratch bytes.
    Library,
}

#[derive(Default)]
pub struct Heap {
    pub(crate) base: usize,
    pub(super) len: i64,
    /// For each size of access, at how many offsets it may start. One comparison then checks it.
    pub(crate) starts: [i64; 4],
    /// How long it may get without a new share of the memory limit.
    pub(super) quota: i64,
    start: i64,
    storage: Pages,
    pub(super) scratch: Vec<u8>,
}

impl Heap {
    pub(super) fn new(start: i64) -> Self {
        Self { start, ..Self::default() }
    }

    pub fn start(&self) -> i64 {
        self.start
    }

    pub fn end(&self) -> i64 {
        self.start + self.len
    }

    /// For an access that does not lie inside it.
    pub fn fault(&self, address: i64, size: u8) -> Fault {
        Fault::HeapAddress { address, size, heap: self.start..self.end() }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.storage[..self.len as usize]
    }

    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.storage[..self.len as usize]
    }

    /// At how many offsets an access of 1, 2, 4 and 8 bytes may start.
    #[inline(always)]
    pub fn starts(&self) -> &[i64; 4] {
        &self.starts
    }

    /// Reads little-endian, without a sign, at an offset that has been checked.
    #[inline(always)]
    pub fn load<const N: usize>(&self, offset: i64) -> i64 {
        let mut word = [0; 8];
        word[..N].copy_from_slice(&self.storage[offset as usize..][..N]);
        i64::from_le_bytes(word)
    }

    #[inline(always)]
    pub fn store<const N: usize>(&mut self, offset: i64, value: i64) {
        self.storage[offset as usize..][..N].copy_from_slice(&value.to_le_bytes()[..N]);
    }

    /// Everything from `address` to the end of the area that it lies in.
    pub fn tail(&mut self, address: i64, caller: Caller) -> Option<&mut [u8]> {
        if caller == Caller::Library && address < 0 {
            self.scratch.resize(SCRATCH_SIZE, 0);
            return self.scratch.get_mut(size(address.wrapping_sub(SCRATCH_START))..);
        }
        let offset = usize::try_from(address.checked_sub(self.start)?).ok()?;
        self.bytes_mut().get_mut(offset..)
    }

    /// Gives offset 0 storage for good, even while the heap is empty.
    ///
    /// # Errors
    /// The system has no memory to give.
    pub fn furnish(&mut self) -> Result<(), Limit> {
        self.storage.grow(1, 1)?;
        self.base = self.storage.address();
        Ok(())
    }

    pub(super) fn resize(&mut self, len: i64) -> Result<(), Limit> {
        if size(len) > self.storage.len() {
            self.storage.grow(size(len), self.storage.len() * 2)?;
            self.base = self.storage.address();
        }
        // Bytes past the break are kept zero. Pages that were never written stay untouched.
        let released = self.storage.get_mut(len as usize..self.len as usize).unwrap_or_default();
        for page in released.chunks_mut(4096) {
            if page.iter().fold(0, |any, byte| any | byte) != 0 {
                page.fill(0);
            }
        }
        self.len = len;
        self.starts = [1, 2, 4, 8].map(|size| (len - size + 1).max(0));
        Ok(())
    }
}
