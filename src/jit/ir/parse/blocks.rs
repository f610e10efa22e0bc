//! Reads the lines of a tree: labels, statements and terminators.

use super::line::{Line, Parsed, ensure};
use super::{Label, Parser, places};
use crate::jit::expr::{Epoch, HeaderId, Name, Node};
use crate::jit::ir::{Block, BlockId, Statement, Terminator, Tree};
use esojit_runtime::Service;
use esojit_runtime::memory::Width;

const SERVICES: [Service; 17] = [
    Service::ReadByte,
    Service::ReadByteOrZero,
    Service::ReadByteQuietly,
    Service::WriteByte,
    Service::ReadNumber,
    Service::WriteNumber,
    Service::ShowByte,
    Service::ShowNumber,
    Service::Erase,
    Service::SetStatus,
    Service::MoveBreak,
    Service::Syscall,
    Service::LibrarySyscall,
    Service::ExchangeScratch,
    Service::PushCopies,
    Service::StringLength,
    Service::WriteCells,
];

impl Parser {
    pub(super) fn code(&mut self, line: &mut Line) -> Parsed {
        if let Some(number) = line.numbered::<u16>("b")? {
            return self.start_block(BlockId(number.into()), line);
        }
        let id = self.block.ok_or("the block has ended")?;
        if line.eat("arrival") {
            let arrival = self.snapshot(line)?;
            ensure(self.tree().arrival.replace(arrival).is_none(), "a tree has one arrival")?;
        } else if let Some(terminator) = self.terminator(line)? {
            (self.tree()[id].terminator, self.block) = (terminator, None);
        } else {
            let statement = match line.numbered("v")? {
                Some(number) => self.definition(number, line)?,
                None => Some(self.effect(line)?),
            };
            self.tree()[id].statements.extend(statement);
        }
        Ok(())
    }

    /// `b1: cold pinned`. Blocks keep their numbers, and those that are left out stay empty.
    fn start_block(&mut self, id: BlockId, line: &mut Line) -> Parsed {
        // The root has begun with its tree, and has a label only for its marks.
        if id != Tree::ROOT || self.block != Some(Tree::ROOT) {
            self.ensure_block_has_ended()?;
            ensure(
                self.labels.insert(Label::Block(self.header, id)),
                &format!("b{} is defined twice", id.0),
            )?;
        }
        line.expect(":")?;
        self.block = Some(id);
        let tree = self.tree();
        tree.blocks.resize_with(tree.blocks.len().max(id.0 as usize + 1), Block::default);
        let block = &mut tree[id];
        [block.is_cold, block.is_common, block.is_pinned] =
            ["cold", "common", "pinned"].map(|mark| line.eat(mark));
        Ok(())
    }

    /// The block that is named after `word`.
    fn target(&mut self, word: &str, line: &mut Line) -> Parsed<BlockId> {
        line.expect(word)?;
        let id = BlockId(line.expect_numbered("b")?);
        self.mention(Label::Block(self.header, id));
        Ok(id)
    }

    fn mention_header(&mut self, number: u32) -> HeaderId {
        self.mention(Label::Header(HeaderId(number)));
        HeaderId(number)
    }

    /// `in e1` for the tree's own, `in h2.e1` for another's, or nothing for its own `e0`.
    fn epoch(&mut self, line: &mut Line) -> Parsed<Epoch> {
        if !line.eat("in") {
            return Ok(Epoch { header: self.header, count: 0 });
        }
        Ok(match line.numbered("h")? {
            Some(number) => Epoch { header: self.mention_header(number), count: line.expect_numbered(".e")? },
            None => Epoch { header: self.header, count: line.expect_numbered("e")? },
        })
    }

    /// What follows a value's name. Only a load or a call is a statement.
    fn definition(&mut self, number: u32, line: &mut Line) -> Parsed<Option<Statement>> {
        let bits = if line.eat(":") { places::width(line)? } else { None };
        line.expect("=")?;
        if let Some(service) = line.one_of(&SERVICES, |service| format!("{service:?}")) {
            let (arguments, exit) = (self.arguments(line)?, self.target("else", line)?);
            let name = Name::Result(Epoch { header: self.header, count: number });
            let result = self.body.graph.variable(name, bits.unwrap_or(64));
            self.define(number, result)?;
            return Ok(Some(Statement::Call { service, arguments, result, exit }));
        }
        ensure(bits.is_none(), "only a parameter or a call has a width")?;
        let node = if line.eat("load") {
            let (space, index) = self.memory(line)?;
            Node::Load(space, index, if line.eat("at exit") { Epoch::AT_EXIT } else { self.epoch(line)? })
        } else {
            self.operation(line)?
        };
        let value = self.body.graph.verbatim(node);
        self.define(number, value)?;
        Ok(matches!(node, Node::Load(.., epoch) if epoch != Epoch::AT_EXIT).then_some(Statement::Load(value)))
    }

    fn effect(&mut self, line: &mut Line) -> Parsed<Statement> {
        if line.eat("guard") {
            Ok(Statement::Guard { condition: self.operand(line)?, exit: self.target("else", line)? })
        } else if line.eat("poll") {
            Ok(Statement::Poll { exit: self.target("else", line)? })
        } else if !line.eat("store") {
            Err(line.expected("a statement"))
        } else if line.contains("..]") {
            self.store_bits(line)
        } else {
            let (space, index) = self.memory(line)?;
            line.expect("=")?;
            Ok(Statement::Store { space, index, value: self.operand(line)? })
        }
    }

    /// `lane0[v1..] = v2, v3`
    fn store_bits(&mut self, line: &mut Line) -> Parsed<Statement> {
        let lane = places::lane(line)?.filter(|lane| self.widths[lane.index()] == Width::Bit);
        let lane = lane.ok_or("only a lane of bits takes several cells at once")?;
        let index = line.enclosed(["[", "..]"], |line| self.operand(line))?;
        line.expect("=")?;
        Ok(Statement::StoreBits { lane, index, bits: line.several(|line| self.operand(line))? })
    }

    fn terminator(&mut self, line: &mut Line) -> Parsed<Option<Terminator>> {
        Ok(Some(if line.eat("if") {
            let condition = self.operand(line)?;
            Terminator::Branch {
                condition,
                then: self.target("then", line)?,
                otherwise: self.target("else", line)?,
            }
        } else if line.eat("switch") {
            self.switch(line)?
        } else if line.eat("jump") {
            Terminator::Jump(self.mention_header(line.expect_numbered("h")?), self.arguments(line)?)
        } else if line.eat("link to") {
            Terminator::Link(line.position()?)
        } else if line.eat("dispatch") {
            Terminator::Dispatch(self.operand(line)?)
        } else if line.eat("exit") {
            Terminator::Exit(self.snapshot(line)?)
        } else if line.eat("open") {
            Terminator::Open
        } else {
            return Ok(None);
        }))
    }

    /// `v0 {1: b1, 2: b2, else b3}`
    fn switch(&mut self, line: &mut Line) -> Parsed<Terminator> {
        let (value, mut cases) = (self.operand(line)?, Vec::new());
        line.enclosed(["{", "}"], |line| {
            while !line.is_at("else") {
                cases.push((line.number()?, self.target(":", line)?));
                line.expect(",")?;
            }
            Ok(Terminator::Switch { value, cases, default: self.target("else", line)? })
        })
    }
}
