//! A condition's text to its syntax tree.

use std::ops::Range;

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take_while, take_while1};
use nom::character::complete::{char, satisfy};
use nom::combinator::{recognize, value};
use nom::multi::many0;
use nom::sequence::delimited;
use nom::{IResult, Parser};

use super::Mistake;
use crate::model::problem::Problem;

const MAX_DEPTH: usize = 64;

pub enum Tree {
    And(Vec<Tree>),
    Or(Vec<Tree>),
    Not(Box<Tree>),
    Test(Token, Box<Operation>),
}

pub enum Operation {
    /// A name by itself.
    Present,
    Compare(&'static str, Literal),
    In(Vec<Literal>),
    Between(Literal, Literal),
    Like(Literal),
    Matches(Literal),
}

pub enum Literal {
    /// Quoted text, or a bare number or date.
    Plain(Token),
    /// With the sign and the period of its offset.
    Today(Token, Option<(bool, Token)>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Word,
    Quoted,
    Digits,
    Symbol,
    End,
}

#[derive(Clone)]
pub struct Token {
    pub kind: Kind,
    pub text: String,
    pub span: Range<usize>,
}

impl Token {
    pub fn mistake(&self, message: impl Into<String>, hint: impl Into<Option<String>>) -> Mistake {
        Mistake { span: self.span.clone(), problem: Problem::new(message).hint(hint) }
    }
}

fn token(input: &str) -> IResult<&str, (Kind, String)> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
    let word = recognize((satisfy(|c| c.is_alphabetic() || c == '_'), take_while(is_word)));
    let digits = recognize((take_while1(|c: char| c.is_ascii_digit()), take_while(|c| is_word(c) || c == '-')));
    let quoted = delimited(char('\''), many0(alt((is_not("'"), value("'", tag("''"))))), char('\''));
    let symbol =
        alt((tag("!="), value("!=", tag("<>")), tag("<="), tag(">="), recognize(satisfy(|c| "=<>(),+-".contains(c)))));
    alt((
        word.map(|text: &str| (Kind::Word, text.to_owned())),
        digits.map(|text: &str| (Kind::Digits, text.to_owned())),
        quoted.map(|parts| (Kind::Quoted, parts.concat())),
        symbol.map(|text: &str| (Kind::Symbol, text.to_owned())),
    ))
    .parse(input)
}

fn tokens(text: &str) -> Result<Vec<Token>, Mistake> {
    let (mut found, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let Ok((after, (kind, word))) = token(rest) else {
            let problem = match first {
                '\'' => Problem::new("this text has no closing quote")
                    .hint("write a quote inside a text twice: 'O''Neil'".to_owned()),
                '"' | '‘' | '’' => {
                    Problem::new("text goes in plain single quotes").hint("as in queue = 'floor2'".to_owned())
                }
                _ => Problem::new(format!("a condition cannot contain {first:?} here")),
            };
            return Err(Mistake { span: start..start + first.len_utf8(), problem });
        };
        found.push(Token { kind, text: word, span: start..text.len() - after.len() });
        rest = after.trim_start();
    }
    found.push(Token { kind: Kind::End, text: String::new(), span: text.len()..text.len() });
    Ok(found)
}

pub fn parse(text: &str) -> Result<Tree, Mistake> {
    let mut tokens = tokens(text)?;
    tokens.reverse();
    let mut rest = Rest(tokens);
    let tree = rest.or(0)?;
    if rest.peek().kind == Kind::End {
        Ok(tree)
    } else {
        Err(rest.expected("\"and\", \"or\" or the end of the condition"))
    }
}

/// The tokens still to read, last first. The end is never taken off.
struct Rest(Vec<Token>);

impl Rest {
    fn peek(&self) -> &Token {
        &self.0[self.0.len() - 1]
    }

    fn take_if(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<Token> {
        self.0.pop_if(|token| token.kind != Kind::End && wanted(token))
    }

    fn take(&mut self, word: &str) -> Option<Token> {
        self.take_if(|token| token.kind != Kind::Quoted && token.text.eq_ignore_ascii_case(word))
    }

    fn need(&mut self, word: &str) -> Result<Token, Mistake> {
        self.take(word).ok_or_else(|| self.expected(&format!("\"{word}\"")))
    }

    fn expected(&self, what: &str) -> Mistake {
        let found = self.peek();
        match found.kind {
            Kind::End => found.mistake(format!("the condition ends where {what} should follow"), None),
            _ => found.mistake(format!("expected {what}, not {:?}", found.text), None),
        }
    }

    fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, Mistake>,
    ) -> Result<Vec<T>, Mistake> {
        let mut items = vec![item(self)?];
        while self.take(separator).is_some() {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn or(&mut self, depth: usize) -> Result<Tree, Mistake> {
        self.list("or", |rest| rest.list("and", |rest| rest.term(depth)).map(Tree::And)).map(Tree::Or)
    }

    fn term(&mut self, depth: usize) -> Result<Tree, Mistake> {
        if depth > MAX_DEPTH {
            return Err(self.peek().mistake(format!("the condition is nested more than {MAX_DEPTH} deep"), None));
        }
        if self.take("not").is_some() {
            return Ok(Tree::Not(Box::new(self.term(depth + 1)?)));
        }
        if self.take("(").is_some() {
            let inner = self.or(depth + 1)?;
            return self.need(")").map(|_| inner);
        }
        let name = self.take_if(|token| token.kind == Kind::Word).ok_or_else(|| self.expected("a name"))?;
        let negated = self.take("not").is_some();
        let test = Tree::Test(name, Box::new(self.operation()?));
        Ok(if negated { Tree::Not(Box::new(test)) } else { test })
    }

    fn operation(&mut self) -> Result<Operation, Mistake> {
        let words = ["=", "!=", "<", "<=", ">", ">=", "like", "matches", "between", "in"];
        match words.into_iter().find(|word| self.take(word).is_some()) {
            Some("like") => self.literal().map(Operation::Like),
            Some("matches") => self.literal().map(Operation::Matches),
            Some("between") => {
                let low = self.literal()?;
                self.need("and")?;
                Ok(Operation::Between(low, self.literal()?))
            }
            Some("in") => {
                self.need("(")?;
                let list = self.list(",", Self::literal)?;
                self.need(")").map(|_| Operation::In(list))
            }
            Some(symbol) => Ok(Operation::Compare(symbol, self.literal()?)),
            None if self.peek().kind != Kind::Quoted
                && ["", ")", "and", "or"].contains(&self.peek().text.to_lowercase().as_str()) =>
            {
                Ok(Operation::Present)
            }
            None => Err(self.expected("=, !=, <, <=, >, >=, like, in, between or matches")),
        }
    }

    fn literal(&mut self) -> Result<Literal, Mistake> {
        let today = self.take("today");
        let sign = self.take("-").or_else(|| self.take("+"));
        let plain = match (&today, &sign) {
            (Some(today), None) => return Ok(Literal::Today(today.clone(), None)),
            (None, None) => self.take_if(|token| matches!(token.kind, Kind::Digits | Kind::Quoted)),
            (_, Some(_)) => self.take_if(|token| token.kind == Kind::Digits),
        };
        let Some(mut plain) = plain else {
            let mistake = self.expected("a value");
            let hint =
                (self.peek().kind == Kind::Word).then(|| format!("text goes in single quotes: '{}'", self.peek().text));
            return Err(Mistake { problem: mistake.problem.hint(hint), ..mistake });
        };
        let minus = sign.is_some_and(|sign| sign.text == "-");
        if let Some(today) = today {
            return Ok(Literal::Today(today, Some((minus, plain))));
        }
        if minus {
            plain.text.insert(0, '-');
        }
        Ok(Literal::Plain(plain))
    }
}
