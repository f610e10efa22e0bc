//! Builds a word from an expression for each of its bits.

use super::adder::{self, Chain};
use super::counter::Counter;
use super::linear::{self, Form};
use super::table;
use crate::jit::expr::{Graph, Node, Value};
use crate::jit::limits::bits::{DEEPEST_CIRCUIT, MOST_TERMS, TABLE_SEARCHES, WIDE};
use crate::jit::recovered::Recovered;
use crate::machine::Op;
use rustc_hash::{FxHashMap, FxHashSet};

/// Some bits of a word. The others may be anything.
pub type Bits = [Option<Value>];
/// Bits with their places in a word.
type Placed = [(usize, Value)];

/// How much has been built.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    forms: usize,
    counters: usize,
}

#[derive(Default)]
pub struct Synthesiser {
    /// The bits that are known in terms of words.
    forms: FxHashMap<Value, Form>,
    /// The keys of `forms`, oldest first.
    history: Vec<Value>,
    pub(super) chains: Vec<Option<Chain>>,
    pub(super) chain_of: FxHashMap<Value, usize>,
    /// For each low bit of a sum that has no carry gate to bring the sum in, a form that is zero
    /// and has that bit in it.
    pub(super) lowest_bits: FxHashMap<(Value, usize), Form>,
    /// Whether it keeps to gates side by side, and looks for no adder, table or wide test.
    is_plain: bool,
    /// The sums of counters. Their lowest bits may be no gates, and so have forms of their own.
    counters: Vec<(Counter, Value)>,
    depth: u32,
    table_searches: usize,
    pub recovered: Recovered,
}

pub(super) fn spread(bits: impl IntoIterator<Item = (usize, Value)>) -> Vec<Option<Value>> {
    let mut word = vec![None; 64];
    bits.into_iter().for_each(|(place, bit)| word[place] = Some(bit));
    word
}

impl Synthesiser {
    pub fn new(finds_circuits: bool) -> Self {
        Self { is_plain: !finds_circuits, ..Self::default() }
    }

    /// Says where a bit can be found.
    pub fn place(&mut self, bit: Value, word: Value, index: usize) {
        self.define(bit, Form::bit(word, index));
    }

    pub(super) fn define(&mut self, bit: Value, form: Form) {
        if let std::collections::hash_map::Entry::Vacant(vacancy) = self.forms.entry(bit.plain()) {
            vacancy.insert(form.invert_if(bit.is_inverted()));
            self.history.push(bit.plain());
        }
    }

    pub fn mark(&self) -> Mark {
        Mark { forms: self.history.len(), counters: self.counters.len() }
    }

    /// Forgets what was built since a mark, for code that does not have the same values at hand.
    pub fn rewind(&mut self, mark: Mark) {
        self.counters.truncate(mark.counters);
        self.history.drain(mark.forms..).for_each(|bit| drop(self.forms.remove(&bit)));
    }

    /// Whether it is a gate that is not known in terms of words yet.
    pub(super) fn is_open(&self, graph: &Graph, value: Value) -> bool {
        graph.node(value).is_gate() && !self.forms.contains_key(&value.plain())
    }

    /// Words with these bits. They are taken together since one addition may span several.
    pub fn words(&mut self, graph: &mut Graph, words: &[Vec<Option<Value>>]) -> Vec<Value> {
        words.iter().for_each(|bits| self.try_counter(graph, bits, |_| true));
        self.survey(graph, words.iter().flatten().flatten().copied());
        words.iter().map(|bits| self.word(graph, bits)).collect()
    }

    /// For each bit that is, or is cheaply made, a bit of some word: that word, and the place there.
    pub fn locate(&mut self, graph: &mut Graph, bits: &[Value]) -> Vec<Option<(Value, usize)>> {
        self.survey(graph, bits.iter().copied());
        for id in 0..self.chains.len() {
            self.chains[id].take().into_iter().for_each(|chain| self.add(graph, &chain));
        }
        let mut forms: Vec<Option<Form>> = bits
            .iter()
            .map(|&bit| {
                (!self.is_open(graph, bit) || self.products(graph, &[(0, bit)]).is_empty())
                    .then(|| self.form(graph, bit))
            })
            .collect();
        // The bits of a sum may run either way.
        for _ in 0..2 {
            self.prefer_sums(&mut forms);
            forms.reverse();
        }
        let place = |form: Option<Form>| match form?.terms[..] {
            [(word, bits)] if bits.is_power_of_two() => Some((word, bits.trailing_zeros() as usize)),
            _ => None,
        };
        forms.into_iter().map(place).collect()
    }

    /// Makes these bits those of a sum, if they are a narrow number plus a constant and all the bits
    /// of that number are at hand.
    pub fn try_counter(&mut self, graph: &mut Graph, bits: &Bits, is_at_hand: impl Fn(Node) -> bool) {
        let found = Counter::find(graph, bits, |value| !self.is_plain && self.is_open(graph, value));
        let Some(counter) =
            found.filter(|counter| counter.operand.iter().all(|&bit| is_at_hand(graph.node(bit))))
        else {
            return;
        };
        let word = self.word(graph, &counter.operand.iter().copied().map(Some).collect::<Vec<_>>());
        let sum = graph.apply_with(Op::Add, word, counter.constant);
        for (place, &bit) in counter.sum.iter().enumerate() {
            if self.is_open(graph, bit) {
                self.place(bit, sum, place);
            }
        }
        self.counters.push((counter, sum));
        self.recovered.adders += 1;
    }

    /// Makes a gate a comparison, if it says whether a counter has come to zero.
    pub fn try_zero_test(&mut self, graph: &mut Graph, gate: Value) {
        let is_tested = |(counter, _): &&(Counter, Value)| {
            self.is_open(graph, gate) && counter.is_zero_test(graph, gate.plain())
        };
        if let Some((counter, sum)) = self.counters.iter().rev().find(is_tested) {
            let low = graph.apply_with(Op::And, *sum, (1 << counter.sum.len()) - 1);
            let is_zero = graph.apply(Op::Equal, low, Value::ZERO);
            self.recovered.wide_tests += 1;
            self.place(gate.plain(), is_zero, 0);
        }
    }

    /// Finds the chains of carries that some bits depend on.
    fn survey(&mut self, graph: &Graph, bits: impl Iterator<Item = Value>) {
        let open = bits.filter(|&bit| !self.is_plain && self.is_open(graph, bit));
        let gates = graph.cone(open, |value| self.is_open(graph, value));
        self.chains = adder::find(graph, &gates).into_iter().map(Some).collect();
        let chains = self.chains.iter().flatten().enumerate();
        self.chain_of = chains
            .flat_map(|(id, chain)| chain.carries.iter().map(move |carry| (carry.plain(), id)))
            .collect();
        self.table_searches = if self.is_plain { 0 } else { TABLE_SEARCHES };
    }

    /// The word that a bit is known to be one bit of, with the place there.
    pub(super) fn home(&self, graph: &Graph, bit: Value) -> Option<(Value, usize)> {
        match (graph.node(bit), self.forms.get(&bit.plain())) {
            (Node::Bit(word, place), _) => Some((word.invert_if(bit.is_inverted()), place.into())),
            (_, Some(Form { terms, inverted })) => match terms[..] {
                [(word, bits)] if bits.is_power_of_two() => {
                    Some((word.invert_if(*inverted != bit.is_inverted()), bits.trailing_zeros() as usize))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The word that has all of these bits in their places already. Most words only pass through.
    fn whole(&self, graph: &Graph, bits: &Bits) -> Option<Value> {
        if let Some(&(_, sum)) =
            self.counters.iter().find(|(own, _)| own.sum.iter().copied().map(Some).eq(bits.iter().copied()))
        {
            return Some(sum);
        }
        let mut placed = bits.iter().enumerate().filter_map(|(place, bit)| Some((place, (*bit)?))).peekable();
        let (word, _) = self.home(graph, placed.peek()?.1)?;
        placed.all(|(place, bit)| self.home(graph, bit) == Some((word, place))).then_some(word)
    }

    pub(super) fn word(&mut self, graph: &mut Graph, bits: &Bits) -> Value {
        if let Some(word) = self.whole(graph, bits) {
            return word;
        }
        if !self.is_plain && self.depth < DEEPEST_CIRCUIT / 2 {
            self.depth += 1;
            let select = self.try_select(graph, bits);
            self.depth -= 1;
            if let Some(word) = select {
                return word;
            }
        }
        let placed: Vec<_> =
            bits.iter().enumerate().filter_map(|(place, bit)| Some((place, (*bit)?))).collect();
        self.close(graph, &placed);
        let mut forms: Vec<Option<Form>> =
            bits.iter().map(|bit| bit.map(|bit| self.form(graph, bit))).collect();
        self.prefer_sums(&mut forms);
        linear::build(graph, &forms, &mut self.recovered)
    }

    /// The open gates other than exclusive ors that these bits are sums of, each at one place.
    fn products(&self, graph: &Graph, bits: &Placed) -> Vec<(usize, Value)> {
        let mut seen = FxHashSet::default();
        let mut products = Vec::new();
        for &(place, bit) in bits.iter().filter(|&&(_, bit)| self.is_open(graph, bit)) {
            graph.cone([bit], |value| {
                let is_new = self.is_open(graph, value) && seen.insert(value);
                let is_sum = graph.as_binary(Op::Xor, value).is_some();
                products.extend((is_new && !is_sum).then_some((place, value)));
                is_new && is_sum
            });
        }
        products.sort_unstable();
        products
    }

    /// Makes every product in these bits a bit of some word.
    fn close(&mut self, graph: &mut Graph, bits: &Placed) {
        let products = self.products(graph, bits);
        if products.is_empty() {
            return;
        }
        self.depth += 1;
        if self.depth == DEEPEST_CIRCUIT {
            for gate in graph.cone(products.iter().map(|&(_, gate)| gate), |value| self.is_open(graph, value))
            {
                if graph.as_binary(Op::Xor, gate).is_none() {
                    self.side_by_side(graph, &[(0, gate)]);
                }
            }
        } else {
            let is_plain = |&(_, gate): &(usize, Value)| {
                self.chain_of.contains_key(&gate)
                    || self.conjuncts(graph, gate).iter().all(|&bit| !self.is_open(graph, bit))
            };
            if !products.iter().all(is_plain) {
                self.tabulate(graph, bits);
            }
            for (_, gate) in self.products(graph, bits) {
                let chain = self.chain_of.get(&gate).and_then(|&id| self.chains[id].take());
                chain.into_iter().for_each(|chain| self.add(graph, &chain));
            }
            self.close_gates(graph, self.products(graph, bits));
        }
        self.depth -= 1;
    }

    /// Does the first gate of every place at once, then the second, and so on.
    fn close_gates(&mut self, graph: &mut Graph, products: Vec<(usize, Value)>) {
        let is_alone = products.first().map(|first| first.0) == products.last().map(|last| last.0);
        let mut layers: [Vec<Vec<(usize, Value)>>; 2] = Default::default();
        for gates in products.chunk_by(|a, b| a.0 == b.0) {
            let mut counts = [0; 2];
            for &(place, gate) in gates {
                let conjuncts = self.conjuncts(graph, gate);
                // Among neighbours, a wide AND is more likely one bit of several word-wide ones.
                if !self.is_plain && conjuncts.len() >= if is_alone { WIDE } else { 2 * WIDE } {
                    self.compare(graph, gate, conjuncts);
                    continue;
                }
                let kind = usize::from(matches!(graph.node(gate), Node::Majority(..)));
                counts[kind] += 1;
                if layers[kind].len() < counts[kind] {
                    layers[kind].push(Vec::new());
                }
                layers[kind][counts[kind] - 1].push((place, gate));
            }
        }
        for mut layer in layers.into_iter().flatten() {
            layer.retain(|&(_, gate)| self.is_open(graph, gate));
            self.side_by_side(graph, &layer);
        }
    }

    /// Does gates of one kind as one operation on words.
    fn side_by_side(&mut self, graph: &mut Graph, gates: &Placed) {
        // Like goes with like: bits of one word together, and other gates in order of making.
        let source = |bit: Value| match (self.forms.get(&bit.plain()), graph.node(bit)) {
            (Some(form), _) => (0, form.terms.first().map_or(0, |(word, _)| word.index()), bit.plain()),
            (_, Node::Bit(word, _)) => (0, word.index(), bit.plain()),
            (_, node) => (1 + usize::from(matches!(node, Node::Binary(Op::Xor, ..))), 0, bit.plain()),
        };
        let mut operands: Vec<Vec<Option<Value>>> = Vec::new();
        for &(place, gate) in gates {
            let mut inputs = graph.node(gate).operands();
            inputs.sort_by_key(|&bit| source(bit));
            operands.resize(inputs.len(), vec![None; 64]);
            operands.iter_mut().zip(inputs).for_each(|(operand, bit)| operand[place] = Some(bit));
        }
        let word = match operands.iter().map(|bits| self.word(graph, bits)).collect::<Vec<_>>()[..] {
            [a, b] => graph.and(a, b),
            [a, b, c] => graph.build(Node::Majority(a, b, c)),
            _ => return,
        };
        self.recovered.word_gates += usize::from(gates.len() > 1);
        gates.iter().for_each(|&(place, gate)| self.place(gate, word, place));
    }

    /// The bits that a gate is the AND of.
    fn conjuncts(&self, graph: &Graph, gate: Value) -> Vec<Value> {
        let (mut pending, mut conjuncts, mut seen) = (vec![gate], Vec::new(), FxHashSet::default());
        while let Some(bit) = pending.pop() {
            match graph.as_binary(Op::And, bit) {
                _ if !seen.insert(bit) => {}
                Some((a, b))
                    if self.is_open(graph, bit) && (bit == gate || !self.chain_of.contains_key(&bit)) =>
                {
                    pending.extend([a, b])
                }
                _ => conjuncts.push(bit),
            }
        }
        conjuncts.sort_unstable();
        conjuncts
    }

    /// Does a wide AND by comparing words, with each bit left where it lies.
    fn compare(&mut self, graph: &mut Graph, gate: Value, conjuncts: Vec<Value>) {
        for chunk in conjuncts.chunks(64) {
            self.close(graph, &chunk.iter().copied().enumerate().collect::<Vec<_>>());
        }
        let mut groups: Vec<(Option<Value>, Vec<Option<Form>>)> = Vec::new();
        for bit in conjuncts {
            let form = self.form(graph, bit);
            let (source, place) = form
                .terms
                .first()
                .map_or((None, 0), |&(word, bits)| (Some(word), bits.trailing_zeros() as usize));
            let group = groups
                .iter()
                .position(|(own, forms)| *own == source && forms[place].is_none())
                .unwrap_or_else(|| {
                    groups.push((source, vec![None; 64]));
                    groups.len() - 1
                });
            groups[group].1[place] = Some(form.invert_if(true));
        }
        let mut failures = Value::ZERO;
        for (_, mut forms) in groups {
            let cared = forms.iter().rev().fold(0, |cared, form| cared << 1 | i64::from(form.is_some()));
            self.prefer_sums(&mut forms);
            let word = linear::build(graph, &forms, &mut self.recovered);
            let failing = graph.apply_with(Op::And, word, cared);
            failures = graph.apply(Op::Or, failures, failing);
        }
        let all = graph.apply(Op::Equal, failures, Value::ZERO);
        self.recovered.wide_tests += 1;
        self.place(gate, all, 0);
    }

    /// Tabulates the bits, or else such runs of them as depend on few others.
    fn tabulate(&mut self, graph: &mut Graph, bits: &Placed) {
        let open: Vec<_> = bits.iter().copied().filter(|&(_, bit)| self.is_open(graph, bit)).collect();
        if open.is_empty() || self.table_searches == 0 {
            return;
        }
        self.table_searches -= 1;
        let outputs: Vec<Value> = open.iter().map(|&(_, bit)| bit).collect();
        let Some(mut inputs) = table::inputs_of(graph, &outputs, |value| self.is_open(graph, value)) else {
            let (low, high) = bits.split_at(bits.len().next_power_of_two() / 2);
            if bits.len() > WIDE {
                self.tabulate(graph, low);
                self.tabulate(graph, high);
            }
            return;
        };
        self.close(graph, &inputs.iter().copied().enumerate().collect::<Vec<_>>());
        inputs.sort_by_cached_key(|&bit| self.form(graph, bit).terms.first().copied());
        let index = self.word(graph, &spread(inputs.iter().copied().enumerate()));
        let index = graph.apply_with(Op::And, index, (1 << inputs.len()) - 1);
        let word = graph.lookup(table::tabulate(graph, &inputs, &open), index);
        self.recovered.tables += 1;
        open.into_iter().for_each(|(place, bit)| self.place(bit, word, place));
    }

    /// The form of a bit whose products are all closed.
    pub(super) fn form(&mut self, graph: &mut Graph, bit: Value) -> Form {
        if self.is_open(graph, bit) {
            for sum in graph.cone([bit], |value| self.is_open(graph, value)) {
                let Some((a, b)) = graph.as_binary(Op::Xor, sum) else {
                    // The product cancelled out of the sums above it, or is hidden behind a table.
                    self.side_by_side(graph, &[(0, sum)]);
                    continue;
                };
                let form = self.form(graph, a).plus(&self.form(graph, b));
                if form.terms.len() > MOST_TERMS {
                    let word = linear::build(graph, &[Some(form)], &mut self.recovered);
                    self.place(sum, word, 0);
                } else {
                    self.define(sum, form);
                }
            }
        }
        let plain = match graph.node(bit) {
            Node::Constant(_) | Node::Address(_) => Form::default(),
            Node::Bit(word, index) => Form::bit(word, index.into()),
            _ => self.forms.get(&bit.plain()).cloned().unwrap_or_else(|| Form::bit(bit.plain(), 0)),
        };
        plain.invert_if(bit.is_inverted())
    }
}
