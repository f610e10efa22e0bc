//! Expressions as text, such as `(x + 1) & !y` or `m ? x : bit(y, 3)`.
//!
//! There is no precedence, so every inner operation has brackets. `@5` is an address.

use crate::jit::expr::{Graph, Name, Node, Ripple, Until, Value};
use crate::machine::Op;

/// Each variable and its width, oldest first: three words, a byte and two masks.
const VARIABLES: [(&str, u32); 6] = [("x", 64), ("y", 64), ("z", 64), ("b", 8), ("m", 1), ("n", 1)];

const OPERATORS: [(&str, Op); 17] = [
    ("+", Op::Add),
    ("-", Op::Sub),
    ("*", Op::Mul),
    ("/", Op::Div),
    ("%", Op::Rem),
    ("/u", Op::UnsignedDiv),
    ("%u", Op::UnsignedRem),
    ("&", Op::And),
    ("|", Op::Or),
    ("^", Op::Xor),
    ("<<", Op::ShiftLeft),
    (">>", Op::ShiftRight),
    (">>s", Op::SignedShiftRight),
    ("==", Op::Equal),
    ("!=", Op::NotEqual),
    ("<", Op::Less),
    ("<u", Op::UnsignedLess),
];

#[derive(Clone, Copy)]
pub enum Reading {
    AsWritten,
    Simplified,
}

/// A value in a graph of its own. Every such graph has the same variables.
pub struct Expression {
    pub graph: Graph,
    pub root: Value,
}

impl Expression {
    pub fn read(text: &str, reading: Reading) -> Self {
        Self::read_with(text, reading, &[])
    }

    /// Reads the text with some of its numbers replaced by others.
    pub fn read_with(text: &str, reading: Reading, replacements: &[(i64, i64)]) -> Self {
        let mut graph = Graph::default();
        graph.tables.push([1, 4, 9, 16].into());
        let variables =
            std::array::from_fn(|at| graph.variable(Name::Hypothetical(at as u32), VARIABLES[at].1));
        let mut reader = Reader { graph, variables, tokens: tokens(text).into_iter(), reading, replacements };
        let root = reader.expression();
        assert_eq!(reader.tokens.next(), None, "`{text}` needs brackets");
        Self { graph: reader.graph, root }
    }

    /// The same text for the same structure.
    pub fn show(&self) -> String {
        show(&self.graph, self.root)
    }
}

/// The different numbers in a text.
pub fn numbers(text: &str) -> Vec<i64> {
    let mut numbers: Vec<_> = tokens(text).into_iter().filter_map(number).collect();
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

fn tokens(text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let is_sign = rest.starts_with(['(', ')', ',', '!', '@']) && !rest.starts_with("!=");
        let length = if is_sign { 1 } else { rest.find([' ', '(', ')', ',']).unwrap_or(rest.len()) };
        tokens.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    tokens
}

fn number(token: &str) -> Option<i64> {
    match token.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(u64::cast_signed),
        None if token == "MIN" => Some(i64::MIN),
        None => token.parse().ok(),
    }
}

struct Reader<'a> {
    graph: Graph,
    variables: [Value; VARIABLES.len()],
    tokens: std::vec::IntoIter<&'a str>,
    reading: Reading,
    replacements: &'a [(i64, i64)],
}

impl Reader<'_> {
    fn takes(&mut self, token: &str) -> bool {
        self.tokens.as_slice().first() == Some(&token) && self.tokens.next().is_some()
    }

    fn make(&mut self, node: Node) -> Value {
        match self.reading {
            Reading::AsWritten => self.graph.intern(node),
            Reading::Simplified => self.graph.rebuild(node, |operand| operand),
        }
    }

    fn expression(&mut self) -> Value {
        let first = self.operand();
        let node = if self.takes("?") {
            let then = self.operand();
            assert!(self.takes(":"));
            Node::Select(first, then, self.operand())
        } else if let Some((_, op)) = OPERATORS.into_iter().find(|(sign, _)| self.takes(sign)) {
            Node::Binary(op, first, self.operand())
        } else {
            return first;
        };
        self.make(node)
    }

    fn operand(&mut self) -> Value {
        let token = self.tokens.next().expect("an operand");
        if let Some(written) = number(token) {
            let replaced = self.replacements.iter().find(|&&(old, _)| old == written);
            return self.graph.constant(replaced.map_or(written, |&(_, new)| new));
        }
        match token {
            "!" => !self.operand(),
            "@" => {
                let place = self.operand();
                self.graph.address(self.graph.as_constant(place).expect("a number"))
            }
            "(" => {
                let inner = self.expression();
                assert!(self.takes(")"));
                inner
            }
            _ if self.takes("(") => self.call(token),
            _ => self.variables[VARIABLES.iter().position(|&(name, _)| name == token).expect("a variable")],
        }
    }

    fn call(&mut self, name: &str) -> Value {
        let mut arguments = vec![self.expression()];
        while self.takes(",") {
            arguments.push(self.expression());
        }
        assert!(self.takes(")"));
        let count = |value| self.graph.as_constant(value).expect("a number") as u8;
        let node = match (name, &arguments[..]) {
            ("majority", &[a, b, c]) => Node::Majority(a, b, c),
            ("bit", &[word, index]) => Node::Bit(word, count(index) % 64),
            ("reciprocal", &[a]) => Node::Reciprocal(a),
            ("count_ones", &[a]) => Node::CountOnes(a),
            ("reverse", &[a]) => Node::Reverse(a),
            ("rotate_byte", &[word, by]) => Node::Rotate { word, count: count(by) % 8, width: 8 },
            ("lookup", &[index]) => {
                let last = self.graph.constant(3);
                Node::Lookup(0, self.make(Node::Binary(Op::And, index, last)))
            }
            ("last_sum", &[p, q]) => Node::LastSum(Ripple(p, q, Until::NoOverlap)),
            ("last_carry", &[p, q]) => Node::LastCarry(Ripple(p, q, Until::NoOverlap)),
            ("sum_at_no_carry", &[p, q]) => Node::LastSum(Ripple(p, q, Until::NoCarry)),
            ("carry_at_no_carry", &[p, q]) => Node::LastCarry(Ripple(p, q, Until::NoCarry)),
            _ => panic!("no function `{name}` takes {} arguments", arguments.len()),
        };
        self.make(node)
    }
}

fn show(graph: &Graph, value: Value) -> String {
    let node = graph.node(value);
    let operands: Vec<_> = node.operands().into_iter().map(|operand| show(graph, operand)).collect();
    let call = |name: &str| format!("{name}({})", operands.join(", "));
    match node {
        Node::Constant(number) => if value.is_inverted() { !number } else { number }.to_string(),
        _ if value.is_inverted() => format!("!{}", show(graph, !value)),
        Node::Address(number) => format!("@{number}"),
        Node::Variable(Name::Hypothetical(at), _) => VARIABLES[at as usize].0.into(),
        Node::Binary(op, ..) => {
            let (sign, _) = OPERATORS.into_iter().find(|&(_, own)| own == op).expect("a sign");
            format!("({} {sign} {})", operands[0], operands[1])
        }
        Node::Select(..) => format!("({} ? {} : {})", operands[0], operands[1], operands[2]),
        Node::Majority(..) => call("majority"),
        Node::Bit(_, index) => format!("bit({}, {index})", operands[0]),
        Node::Reciprocal(_) => call("reciprocal"),
        Node::CountOnes(_) => call("count_ones"),
        Node::Reverse(_) => call("reverse"),
        Node::Rotate { count, .. } => format!("rotate_byte({}, {count})", operands[0]),
        Node::Lookup(..) => call("lookup"),
        Node::LastSum(Ripple(.., Until::NoOverlap)) => call("last_sum"),
        Node::LastCarry(Ripple(.., Until::NoOverlap)) => call("last_carry"),
        Node::LastSum(_) => call("sum_at_no_carry"),
        Node::LastCarry(_) => call("carry_at_no_carry"),
        Node::Variable(..) | Node::Load(..) | Node::Rounds(_) => panic!("{node:?} has no notation"),
    }
}
