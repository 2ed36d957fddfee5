//! Reads `programs.grammar`, whose opening comment explains the notation.

pub struct Grammar {
    pub kinds: Vec<Kind>,
    pub statements: Vec<Rule>,
    /// The lines that every program begins with.
    pub prelude: Vec<Rule>,
    /// The ways to call a function many times.
    pub drivers: Vec<Rule>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct KindId(pub usize);

/// A family of values that the same operations apply to. It is finer than a type: several kinds are `dyn`.
pub struct Kind {
    pub name: String,
    pub annotation: String,
    /// The expression of the first rule.
    pub simplest: String,
    pub rules: Vec<Rule>,
}

pub struct Rule {
    pub weight: u32,
    pub tags: Vec<Tag>,
    pub pieces: Vec<Piece>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Tag {
    Method,
    Closure,
    Calls,
    Applies,
    Loop,
    Jumps,
    Checks,
}

pub enum Piece {
    Text(String),
    Annotation(String),
    Choice(Vec<String>),
    Expression(KindId),
    Variable(KindId, Access),
    Binding(char, KindId, Access),
    Name(char),
    Block,
    Result,
    Call,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
}

impl Grammar {
    pub fn parse(text: &str) -> Result<Grammar, String> {
        let lines = || (1..).zip(text.lines()).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
        let mut grammar =
            Grammar { kinds: Vec::new(), statements: Vec::new(), prelude: Vec::new(), drivers: Vec::new() };
        for (name, annotation) in lines().filter_map(|(_, line)| line.strip_prefix("== ")?.split_once(" : ")) {
            let (name, annotation) = (name.into(), annotation.into());
            grammar.kinds.push(Kind { name, annotation, simplest: String::new(), rules: Vec::new() });
        }
        let mut section = "";
        for (number, line) in lines() {
            match line.strip_prefix("== ") {
                Some(heading) => section = heading.split(' ').next().unwrap_or_default(),
                None => grammar.add(section, line).map_err(|cause| format!("line {number} of the grammar: {cause}"))?,
            }
        }
        if grammar.drivers.is_empty() || grammar.kinds.is_empty() || grammar.kinds.iter().any(|it| it.rules.is_empty())
        {
            return Err("the grammar needs a driver, a kind, and a rule for each kind".into());
        }
        Ok(grammar)
    }

    fn add(&mut self, section: &str, line: &str) -> Result<(), String> {
        let rule = self.rule(line)?;
        match section {
            "prelude" => self.prelude.push(rule),
            "statements" => self.statements.push(rule),
            "drivers" => self.drivers.push(rule),
            name => {
                let id = self.kind(name)?;
                let kind = &mut self.kinds[id.0];
                if kind.rules.is_empty() {
                    let [Piece::Text(text)] = &rule.pieces[..] else { return Err("a first rule is plain text".into()) };
                    kind.simplest.clone_from(text);
                }
                kind.rules.push(rule);
            }
        }
        Ok(())
    }

    fn kind(&self, name: &str) -> Result<KindId, String> {
        self.kinds.iter().position(|kind| kind.name == name).map(KindId).ok_or(format!("no kind is named `{name}`"))
    }

    fn rule(&self, line: &str) -> Result<Rule, String> {
        let mut rule = Rule { weight: 1, tags: Vec::new(), pieces: Vec::new() };
        let mut rest = line.trim();
        while let Some((word, after)) = rest.strip_prefix('@').and_then(|it| it.split_once(' ')) {
            match word.parse() {
                Ok(weight) => rule.weight = weight,
                Err(_) => rule.tags.push(tag(word)?),
            }
            rest = after;
        }
        while !rest.is_empty() {
            rule.pieces.push(self.piece(&mut rest)?);
        }
        Ok(rule)
    }

    fn piece(&self, rest: &mut &str) -> Result<Piece, String> {
        if skip(rest, "`") {
            return Ok(Piece::Annotation(until(rest, '`')?.into()));
        }
        if skip(rest, "$[") {
            return Ok(Piece::Choice(until(rest, ']')?.split(' ').map(String::from).collect()));
        }
        if rest.starts_with("$\"") || !skip(rest, "$") {
            let end = rest.char_indices().skip(1).find(|&(_, c)| c == '$' || c == '`').map_or(rest.len(), |it| it.0);
            let text;
            (text, *rest) = rest.split_at(end);
            return Ok(Piece::Text(text.into()));
        }
        let label = rest.chars().next().filter(char::is_ascii_digit);
        *rest = &rest[usize::from(label.is_some())..];
        let access = [(":", Access::Read), ("=", Access::Write)].into_iter().find(|(mark, _)| skip(rest, mark));
        Ok(match (label, access) {
            (Some(label), Some((_, access))) => Piece::Binding(label, self.kind(word(rest))?, access),
            (Some(label), None) => Piece::Name(label),
            (None, Some((_, access))) => Piece::Variable(self.kind(word(rest))?, access),
            (None, None) => match word(rest) {
                "block" => Piece::Block,
                "result" => Piece::Result,
                "call" => Piece::Call,
                name => Piece::Expression(self.kind(name)?),
            },
        })
    }
}

impl Rule {
    pub fn has(&self, tag: Tag) -> bool {
        self.tags.contains(&tag)
    }

    pub fn is_leaf(&self) -> bool {
        !self.pieces.iter().any(|piece| matches!(piece, Piece::Expression(_) | Piece::Block | Piece::Result))
    }

    pub fn kinds(&self) -> impl Iterator<Item = KindId> {
        self.pieces.iter().filter_map(|piece| match *piece {
            Piece::Expression(kind) | Piece::Variable(kind, _) => Some(kind),
            _ => None,
        })
    }
}

fn tag(word: &str) -> Result<Tag, String> {
    Ok(match word {
        "method" => Tag::Method,
        "closure" => Tag::Closure,
        "calls" => Tag::Calls,
        "applies" => Tag::Applies,
        "loop" => Tag::Loop,
        "jumps" => Tag::Jumps,
        "checks" => Tag::Checks,
        _ => return Err(format!("no tag is named `{word}`")),
    })
}

fn skip(rest: &mut &str, prefix: &str) -> bool {
    rest.strip_prefix(prefix).map(|after| *rest = after).is_some()
}

fn until<'a>(rest: &mut &'a str, end: char) -> Result<&'a str, String> {
    let inside;
    (inside, *rest) = rest.split_once(end).ok_or(format!("a closing {end} is missing"))?;
    Ok(inside)
}

fn word<'a>(rest: &mut &'a str) -> &'a str {
    let word;
    (word, *rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len()));
    word
}
