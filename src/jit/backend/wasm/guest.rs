//! Runs the modules in tests, on wasmi, which validates each.
//!
//! The guest has a memory of its own. So all that code may touch is copied there, with a gap around each piece, and
//! copied back whenever the code calls the runtime or returns.

use super::module::{ENGINE, EXPORT, MEMORY, TABLE};
use super::{Helpers, Host, LOWEST_ADDRESS};
use crate::jit::backend::slots::{Slot, SlotId};
use crate::jit::backend::switchboard::Harness;
use esojit_runtime::memory::{LANES, LaneId, Side, Width};
use esojit_runtime::native::{self, Field, MOST_ARGUMENTS, MOST_SPILLS};
use esojit_runtime::{Service, Vm};
use std::ops::Range;
use std::sync::Mutex;
use wasmi::{
    Engine, Func, Linker, Memory, MemoryType, Module, Ref, RefType, Store, Table, TableType,
    TypedResumableCall,
};

const PAGE: usize = 64 << 10;
const GAP: [u8; 64] = [0xa5; 64];
const LEAVE: u32 = 0;
const HELPERS: Helpers = Helpers { serve: 1, must_pause: 2 };

/// Why the code is suspended.
#[derive(Clone, Copy)]
enum Request {
    Serve(u8),
    MustPause,
}

struct Machine {
    store: Store<Request>,
    memory: Memory,
    table: Table,
    /// Where the graphs' tables end, and the `Vm` starts.
    top: usize,
}

pub struct Guest(Mutex<Machine>);

impl Default for Guest {
    fn default() -> Self {
        let engine = Engine::new(wasmi::Config::default().compilation_mode(wasmi::CompilationMode::Eager));
        let mut store = Store::new(&engine, Request::MustPause);
        let suspend = |mut caller: wasmi::Caller<Request>, request| {
            *caller.data_mut() = request;
            wasmi::Error::new("the host has to answer")
        };
        let functions = [
            Func::wrap(&mut store, |_: i32, departure: i64, _: i32| departure),
            Func::wrap(&mut store, move |caller: wasmi::Caller<Request>, _: i32, service: i32| {
                Err::<(), _>(suspend(caller, Request::Serve(service as u8)))
            }),
            Func::wrap(&mut store, move |caller: wasmi::Caller<Request>, _: i32| {
                Err::<i32, _>(suspend(caller, Request::MustPause))
            }),
        ];
        let table =
            Table::new(&mut store, TableType::new(RefType::Func, 0, None), Ref::null(RefType::Func)).unwrap();
        functions.into_iter().for_each(|own| _ = table.grow(&mut store, 1, Ref::Func(own.into())).unwrap());
        let memory = Memory::new(&mut store, MemoryType::new(0, None)).unwrap();
        Self(Mutex::new(Machine { store, memory, table, top: LOWEST_ADDRESS as usize }))
    }
}

/// Bytes of the host that code reaches from a field of the `Vm`, and where they start in the guest.
struct Piece {
    host: *mut u8,
    size: usize,
    guest: usize,
}

fn field(vm: &mut Vm, field: Field) -> *mut usize {
    std::ptr::from_mut(vm).wrapping_byte_add(field.offset() as usize).cast()
}

fn read(vm: &mut Vm, own: Field) -> usize {
    // SAFETY: a field is at least this large, and holds a number.
    unsafe { *field(vm, own) }
}

/// The fields that code reads or writes as they are. Arguments and spills lie in rows, and only their first is named.
fn plain_fields() -> impl Iterator<Item = (Field, usize)> {
    let ends = (0..LANES).map(LaneId::new).flat_map(|lane| Side::BOTH.map(|side| (lane, side)));
    let others = [Field::InputNext, Field::InputEnd, Field::OutputNext, Field::OutputEnd, Field::TargetCount];
    ends.flat_map(|(lane, side)| [Field::End(lane, side), Field::Bound(lane, side)])
        .chain([1, 2, 4, 8].map(Field::HeapStarts))
        .chain(others)
        .chain([Field::Fuel, Field::Result, Field::Refused, Field::Target])
        .map(|field| (field, if field.is_a_word() { 8 } else { size_of::<usize>() }))
        .chain([(Field::Argument(0), 8 * MOST_ARGUMENTS), (Field::Spill(0), 8 * MOST_SPILLS)])
}

/// The fields that hold addresses, each with the bytes that may be reached from there. Those that may change size
/// while code runs come last, so that no base which it holds moves.
fn reaches(vm: &mut Vm) -> Vec<(Field, Range<i64>)> {
    let of_lane = |id| {
        let lane = vm.memory.lane(id);
        let [floor, ceiling] = Side::BOTH.map(|side| lane.bound(side));
        let (size, [low, high]) =
            (i64::from(lane.spec.width.bits() / 8), [floor, ceiling].map(|own| own.div_euclid(64) * 8));
        let bytes = match lane.spec.width {
            _ if !lane.has_storage() => 0..0,
            Width::Bit if lane.spec.is_mirrored => -high - 24..-low + 16,
            Width::Bit => low - 16..high + 24,
            _ => floor * size..ceiling * size,
        };
        (Field::LaneBase(id), bytes)
    };
    let mut reaches: Vec<_> = (0..LANES).map(LaneId::new).map(of_lane).collect();
    let sizes = [
        (Field::RegistersBase, size_of_val(vm.registers())),
        (Field::Slots, vm.junction.slot_count * size_of::<Slot>()),
        (Field::Targets, (vm.junction.target_count + 1) * size_of::<SlotId>()),
        (Field::HeapBase, vm.memory.heap.bytes().len()),
        (Field::InputBase, read(vm, Field::InputEnd)),
        (Field::OutputBase, read(vm, Field::OutputEnd)),
    ];
    reaches.extend(sizes.map(|(field, size)| (field, 0..size as i64)));
    reaches
}

impl Machine {
    fn write(&mut self, address: usize, bytes: &[u8]) {
        let pages = (address + bytes.len()).div_ceil(PAGE) as u64;
        let lack = pages.saturating_sub(self.memory.size(&self.store));
        self.memory.grow(&mut self.store, lack).unwrap();
        self.memory.write(&mut self.store, address, bytes).unwrap();
    }

    fn copy_in(&mut self, vm: &mut Vm) -> Vec<Piece> {
        let (start, mut pieces) = (self.top, Vec::new());
        let mut guest = start + size_of::<Vm>();
        for (own, bytes) in reaches(vm) {
            self.write(guest, &GAP);
            guest += GAP.len();
            let (host, size) =
                (read(vm, own).wrapping_add_signed(bytes.start as isize), (bytes.end - bytes.start) as usize);
            self.write(start + own.offset() as usize, &((guest as i64 - bytes.start) as u32).to_le_bytes());
            pieces.push(Piece { host: std::ptr::with_exposed_provenance_mut(host), size, guest });
            guest += size;
            self.write(guest, &GAP);
            guest += GAP.len();
        }
        let within = plain_fields().map(|(own, size)| Piece {
            host: field(vm, own).cast(),
            size,
            guest: start + own.offset() as usize,
        });
        pieces.extend(within);
        pieces.retain(|piece| piece.size > 0);
        for piece in &pieces {
            // SAFETY: these are bytes that native code would be free to read.
            self.write(piece.guest, unsafe { std::slice::from_raw_parts(piece.host, piece.size) });
        }
        pieces
    }

    /// The `Vm` has not been used since the pieces were copied in.
    fn copy_out(&self, pieces: &[Piece]) {
        let memory = self.memory.data(&self.store);
        for &Piece { host, size, guest } in pieces {
            if guest >= self.top + size_of::<Vm>() {
                let gaps = [guest - GAP.len(), guest + size].map(|gap| &memory[gap..][..GAP.len()]);
                assert!(gaps == [GAP; 2], "the code has written out of bounds");
            }
            // SAFETY: as in `copy_in`. Those that code only reads are as they were, and are left alone.
            unsafe {
                if std::slice::from_raw_parts(host, size) != &memory[guest..][..size] {
                    host.copy_from(memory[guest..].as_ptr(), size);
                }
            }
        }
    }
}

impl Harness for Guest {
    fn leave(&self) -> usize {
        LEAVE as usize
    }

    unsafe fn enter(&self, Slot { code, argument }: Slot, vm: &mut Vm) -> u64 {
        let machine = &mut *self.0.lock().unwrap();
        let Some(Ref::Func(function)) = machine.table.get(&machine.store, code as u64) else {
            panic!("no such region")
        };
        let function = function.val().unwrap().typed::<(i32, i64, i32), i64>(&machine.store).unwrap();
        let mut pieces = machine.copy_in(vm);
        let mut call = function.call_resumable(&mut machine.store, (machine.top as i32, argument as i64, 3));
        loop {
            machine.copy_out(&pieces);
            let suspended = match call.expect("the code does not trap") {
                TypedResumableCall::Finished(departure) => return departure as u64,
                TypedResumableCall::HostTrap(suspended) => suspended,
                TypedResumableCall::OutOfFuel(_) => unreachable!("no fuel is metered"),
            };
            let answer = match *machine.store.data() {
                Request::MustPause => Some(wasmi::Val::I32(native::must_pause(vm).into())),
                Request::Serve(number) => {
                    // SAFETY: the code passes on the number of a service, as it does to the runtime itself.
                    native::serve(vm, unsafe { std::mem::transmute::<u8, Service>(number) });
                    None
                }
            };
            pieces = machine.copy_in(vm);
            call = suspended.resume(&mut machine.store, answer.as_slice());
        }
    }
}

impl Host for Guest {
    fn helpers(&self) -> Helpers {
        HELPERS
    }

    fn locate(&self, table: &[i64]) -> u32 {
        let machine = &mut *self.0.lock().unwrap();
        let (address, bytes) =
            (machine.top, table.iter().flat_map(|entry| entry.to_le_bytes()).collect::<Vec<_>>());
        machine.write(address, &bytes);
        machine.top += bytes.len();
        address as u32
    }

    fn install(&self, bytes: &[u8]) -> Result<(usize, Box<dyn Send>), String> {
        let Machine { store, memory, table, .. } = &mut *self.0.lock().unwrap();
        let module = Module::new(store.engine(), bytes).map_err(|error| error.to_string())?;
        let mut linker = Linker::new(store.engine());
        linker.define(ENGINE, MEMORY, *memory).unwrap().define(ENGINE, TABLE, *table).unwrap();
        let function =
            linker.instantiate_and_start(&mut *store, &module).unwrap().get_func(&*store, EXPORT).unwrap();
        Ok((table.grow(store, 1, Ref::Func(function.into())).unwrap() as usize, Box::new(())))
    }
}
