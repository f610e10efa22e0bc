//! The [`Machine`] whose values are words.

use super::observer::Observer;
use crate::machine::{Access, Blame, End, Halt, Machine, Op, Site, Step};
use esojit_runtime::{Fault, Service, Stop, Vm, memory};

pub(super) struct Concrete<'a, 'w, O> {
    pub vm: &'a mut Vm<'w>,
    pub observer: &'a mut O,
    /// The next decision.
    pub site: Site,
}

#[cold]
fn halt(vm: &mut Vm, stop: impl Into<Stop>) -> Halt {
    vm.pending = Some(stop.into());
    Halt
}

#[cold]
fn underflow(vm: &mut Vm, end: End, needed: usize) -> Halt {
    let lane = vm.memory.lane(end.lane);
    halt(vm, Fault::Underflow { lane: lane.spec.name, length: lane.len(), needed: needed as i64 })
}

#[cold]
fn stray(vm: &mut Vm, offset: i64, size: u8) -> Halt {
    halt(vm, vm.memory.heap.fault(offset.wrapping_add(vm.memory.heap.start()), size))
}

impl<O: Observer> Concrete<'_, '_, O> {
    #[inline(always)]
    fn check_alarm(&mut self) -> Step {
        self.vm.io.alarm.check().map_err(|stop| halt(self.vm, stop))
    }

    #[inline(always)]
    fn next_site(&mut self) -> Site {
        self.site.ordinal += 1;
        Site { ordinal: self.site.ordinal - 1, ..self.site }
    }
}

impl<O: Observer> Machine for Concrete<'_, '_, O> {
    type Value = i64;

    #[inline(always)]
    fn constant(&mut self, value: i64) -> i64 {
        value
    }

    #[inline(always)]
    fn address(&mut self, value: i64) -> i64 {
        value
    }

    #[inline(always)]
    fn apply(&mut self, op: Op, left: i64, right: i64) -> i64 {
        op.apply(left, right)
    }

    #[inline(always)]
    fn select(&mut self, condition: i64, then: i64, otherwise: i64) -> i64 {
        if condition != 0 { then } else { otherwise }
    }

    #[inline(always)]
    fn bit(&mut self, word: i64, index: u32) -> i64 {
        -(word >> index & 1)
    }

    #[inline(always)]
    fn test(&mut self, value: i64) -> Step<bool> {
        self.choose((value != 0).into()).map(|_| value != 0)
    }

    #[inline(always)]
    fn choose(&mut self, value: i64) -> Step<i64> {
        self.next_site();
        Ok(value)
    }

    #[inline(always)]
    fn expect(&mut self, value: i64) -> Step<bool> {
        let site = self.next_site();
        if value == 0 {
            self.observer.surprise(site);
        }
        Ok(value != 0)
    }

    #[inline(always)]
    fn aim(&mut self, target: i64) -> Step<Option<i64>> {
        self.choose(target).map(Some)
    }

    #[inline(always)]
    fn known(&mut self, value: i64, _: u64) -> Step<i64> {
        // Such a value sets how much work a step is, so few of those steps may take long.
        self.check_alarm().map(|()| value)
    }

    #[inline(always)]
    fn require(&mut self, condition: i64, fault: impl Blame<Self>) -> Step {
        if condition != 0 { Ok(()) } else { Err(halt(self.vm, fault(|word| word))) }
    }

    #[inline(always)]
    fn holds(&mut self, end: End, count: usize) -> Step<bool> {
        let holds = self.len(end) >= count as i64;
        self.expect(holds.into())
    }

    #[inline(always)]
    fn need(&mut self, end: End, count: usize) -> Step {
        if self.len(end) >= count as i64 {
            return Ok(());
        }
        Err(underflow(self.vm, end, count))
    }

    #[inline(always)]
    fn len(&mut self, end: End) -> i64 {
        self.vm.memory.lane(end.lane).len()
    }

    #[inline(always)]
    fn peek(&mut self, end: End, depth: usize) -> i64 {
        self.peek_at(end, depth as i64)
    }

    #[inline(always)]
    fn discard(&mut self, end: End, count: usize) {
        self.vm.memory.lane_mut(end.lane).extend(end.side, -(count as i64));
    }

    #[inline(always)]
    fn push(&mut self, end: End, value: i64) -> Step {
        if self.vm.memory.lane(end.lane).room(end.side) == 0 {
            self.vm.memory.reserve(end.lane, end.side, 1).map_err(|limit| halt(self.vm, limit))?;
        }
        self.vm.memory.lane_mut(end.lane).extend(end.side, 1);
        self.poke_at(end, 0, value);
        Ok(())
    }

    #[inline(always)]
    fn replace(&mut self, end: End, count: usize, value: i64) -> Step {
        self.discard(end, count - 1);
        self.poke_at(end, 0, value);
        Ok(())
    }

    #[inline(always)]
    fn push_copies(&mut self, stack: End, count: i64) -> Step {
        // A single copy is how USM duplicates.
        if count == 1 {
            let value = self.peek(stack, 1);
            return self.replace(stack, 1, value);
        }
        self.call(Service::PushCopies, &[stack.lane.index() as i64, count]).map(drop)
    }

    fn string_length(&mut self, stack: End, depth: i64) -> Step<i64> {
        self.call(Service::StringLength, &[stack.lane.index() as i64, depth])
    }

    fn write_cells(&mut self, stack: End, depth: i64, count: i64) -> Step {
        self.call(Service::WriteCells, &[stack.lane.index() as i64, depth, count]).map(drop)
    }

    #[inline(always)]
    fn reach(&mut self, end: End, depth: i64) -> Step {
        let length = self.len(end);
        self.require(((depth as u64) < length as u64).into(), |_| Fault::StackIndex { index: depth, length })
    }

    #[inline(always)]
    fn peek_at(&mut self, end: End, depth: i64) -> i64 {
        let lane = self.vm.memory.lane(end.lane);
        lane.get(end.width, lane.index(end.side, depth))
    }

    #[inline(always)]
    fn poke_at(&mut self, end: End, depth: i64, value: i64) {
        let lane = self.vm.memory.lane_mut(end.lane);
        lane.set(end.width, lane.index(end.side, depth), value);
    }

    #[inline(always)]
    fn discard_through(&mut self, end: End, depth: i64) {
        self.discard(end, depth as usize + 1);
    }

    #[inline(always)]
    fn register(&mut self, index: usize) -> i64 {
        self.vm.registers()[index]
    }

    #[inline(always)]
    fn set_register(&mut self, index: usize, value: i64) {
        self.vm.registers_mut()[index] = value;
    }

    #[inline(always)]
    fn take_register(&mut self, index: usize) -> i64 {
        self.register(index)
    }

    #[inline(always)]
    fn show_in_register(&mut self, index: usize, number: i64) {
        self.set_register(index, number);
    }

    #[inline(always)]
    fn reach_heap(&mut self, offset: i64, size: u8, _: Access) -> Step {
        let bytes = self.vm.memory.heap.bytes().get(memory::size(offset)..);
        if bytes.is_some_and(|bytes| bytes.len() >= size.into()) {
            Ok(())
        } else {
            Err(stray(self.vm, offset, size))
        }
    }

    #[inline(always)]
    fn load(&mut self, offset: i64, size: u8) -> i64 {
        let bytes = &self.vm.memory.heap.bytes()[offset as usize..][..size.into()];
        bytes.iter().rev().fold(0, |value, &byte| value << 8 | i64::from(byte))
    }

    #[inline(always)]
    fn store(&mut self, offset: i64, size: u8, value: i64) {
        let bytes = &mut self.vm.memory.heap.bytes_mut()[offset as usize..][..size.into()];
        bytes.copy_from_slice(&value.to_le_bytes()[..size.into()]);
    }

    #[inline(always)]
    fn fetch(&mut self, position: i64) -> Step<Option<u8>> {
        self.next_site();
        let opcode = self.vm.memory.opcode(position);
        self.observer.fetch(opcode);
        Ok(opcode)
    }

    #[inline(always)]
    fn rewrite(&mut self, position: i64, opcode: u8) -> Step {
        self.vm.memory.rewrite(position, opcode).map_err(|limit| halt(self.vm, limit))
    }

    #[inline(always)]
    fn call(&mut self, service: Service, arguments: &[i64]) -> Step<i64> {
        self.vm.serve(service, arguments).map_err(|stop| halt(self.vm, stop))
    }
}
