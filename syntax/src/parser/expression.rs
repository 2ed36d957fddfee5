//! Operators, from the conditional down to the postfix ones.

use super::type_expr::Question;
use super::{Parse, Parser};
use crate::Span;
use crate::ast::{BinaryOp, Expr, ExprKind, TypeArg, TypeExpr, TypeKind, UnaryOp};
use crate::token::T;

/// What can follow an operand.
#[derive(Clone, Copy)]
enum Infix {
    /// With the number of tokens that spell it.
    Binary(BinaryOp, usize),
    Is,
    With,
    Without,
}

impl Infix {
    /// The higher, the tighter.
    fn precedence(self) -> u8 {
        use BinaryOp::*;
        let op = match self {
            Infix::Binary(op, _) => op,
            Infix::Is => Less,
            Infix::With | Infix::Without => Concat,
        };
        match op {
            Coalesce => 1,
            Or => 2,
            And => 3,
            Equal | NotEqual | Identical | NotIdentical => 4,
            Less | LessOrEqual | Greater | GreaterOrEqual => 5,
            Concat => 6,
            BitOr => 7,
            BitXor => 8,
            BitAnd => 9,
            ShiftLeft | ShiftRight | ShiftRightUnsigned => 10,
            Add | Subtract => 11,
            Multiply | Divide | Remainder => 12,
            Power => 13,
        }
    }
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parse<Expr> {
        self.expr_where_colon(false)
    }

    /// An expression that a `:` may follow.
    pub(super) fn expr_before_colon(&mut self) -> Parse<Expr> {
        self.expr_where_colon(true)
    }

    fn expr_where_colon(&mut self, is_taken: bool) -> Parse<Expr> {
        let outer = std::mem::replace(&mut self.colon_is_taken, is_taken);
        let expr = self.trailing_expr();
        self.colon_is_taken = outer;
        expr
    }

    /// An expression that ends where the enclosing one does.
    pub(super) fn trailing_expr(&mut self) -> Parse<Expr> {
        self.nested(|p| {
            let start = p.span();
            let condition = p.binary(0)?;
            if !p.eat(T::Question) {
                return Ok(condition);
            }
            let then = Box::new(p.expr_before_colon()?);
            p.expect(T::Colon)?;
            let otherwise = Box::new(p.trailing_expr()?);
            Ok(p.node(start, ExprKind::Conditional { condition: Box::new(condition), then, otherwise }))
        })
    }

    pub(super) fn node(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind, span: self.since(start) }
    }

    fn binary(&mut self, loosest: u8) -> Parse<Expr> {
        self.chain(|p| {
            let start = p.span();
            let mut left = p.unary()?;
            while let Some(infix) = p.infix().filter(|infix| infix.precedence() >= loosest) {
                let kind = p.apply_infix(infix, Box::new(left))?;
                left = p.node(start, kind);
                p.deepen()?;
            }
            Ok(left)
        })
    }

    fn apply_infix(&mut self, infix: Infix, left: Box<Expr>) -> Parse<ExprKind> {
        let first = self.advance();
        Ok(match infix {
            Infix::Binary(op, length) => {
                self.next += length - 1;
                let op_span = self.since(first);
                let right = match op {
                    BinaryOp::Coalesce => self.nested(|p| p.binary(infix.precedence()))?,
                    _ => self.binary(infix.precedence() + 1)?,
                };
                ExprKind::Binary { op, op_span, left, right: Box::new(right) }
            }
            Infix::Is => {
                let ty = Box::new(self.postfix_type(Question::Conditional)?);
                let named = self.at(T::Name) && self.word(0) != "is" && self.peek(1) != T::OpenParen;
                ExprKind::Is { value: left, ty, name: named.then(|| self.take_ident()) }
            }
            Infix::With => ExprKind::With { map: left, entries: self.map_entries()? },
            Infix::Without => ExprKind::Without { map: left, key: self.map_key()? },
        })
    }

    fn infix(&self) -> Option<Infix> {
        use BinaryOp::*;
        let op = match self.kind() {
            T::Name => {
                return match self.word(0) {
                    "is" => Some(Infix::Is),
                    "with" => Some(Infix::With),
                    "without" => Some(Infix::Without),
                    _ => None,
                };
            }
            T::Greater => {
                return match self.greater_signs() {
                    (1, true) => Some(Infix::Binary(GreaterOrEqual, 2)),
                    (1, false) => Some(Infix::Binary(Greater, 1)),
                    (2, false) => Some(Infix::Binary(ShiftRight, 2)),
                    (3, false) => Some(Infix::Binary(ShiftRightUnsigned, 3)),
                    _ => None,
                };
            }
            T::PlusPlus | T::Minus if self.postfix_step().is_some() => return None,
            T::PlusPlus => Concat,
            T::Star => Multiply,
            T::Slash => Divide,
            T::Percent => Remainder,
            T::Plus => Add,
            T::Minus => Subtract,
            T::ShiftLeft => ShiftLeft,
            T::And => BitAnd,
            T::Caret => BitXor,
            T::Or => BitOr,
            T::Less => Less,
            T::LessOrEqual => LessOrEqual,
            T::Equal => Equal,
            T::NotEqual => NotEqual,
            T::Identical => Identical,
            T::NotIdentical => NotIdentical,
            T::AndAnd => And,
            T::OrOr => Or,
            T::Coalesce => Coalesce,
            _ => return None,
        };
        Some(Infix::Binary(op, 1))
    }

    /// How many `>` stand together here, up to three, and whether a `=` touches the last.
    pub(super) fn greater_signs(&self) -> (usize, bool) {
        let count = 1 + (1..3).take_while(|&ahead| self.touches(ahead, T::Greater)).count();
        (count, self.touches(count, T::Assign))
    }

    /// `++` or `--`, and its number of tokens.
    pub(super) fn step(&self) -> Option<(BinaryOp, usize)> {
        match self.kind() {
            T::PlusPlus => Some((BinaryOp::Add, 1)),
            T::Minus if self.touches(1, T::Minus) => Some((BinaryOp::Subtract, 2)),
            _ => None,
        }
    }

    /// A `++` or `--` that no operand follows.
    pub(super) fn postfix_step(&self) -> Option<(BinaryOp, usize)> {
        self.step().filter(|&(_, length)| !starts_expr(self.peek(length)))
    }

    fn unary(&mut self) -> Parse<Expr> {
        let start = self.span();
        let op = match self.kind() {
            T::Minus if self.at_negative_number() => {
                self.advance();
                let kind = match self.kind() {
                    T::Int => ExprKind::Int(self.int_literal(true)),
                    _ => ExprKind::Float(-self.float_literal()),
                };
                return Ok(self.node(start, kind));
            }
            T::Minus => UnaryOp::Negate,
            T::Bang => UnaryOp::Not,
            T::Tilde => UnaryOp::Complement,
            T::OpenParen if self.at_cast() => {
                let ty = Box::new(self.parenthesized(Self::type_expr)?);
                let value = Box::new(self.nested(Self::unary)?);
                return Ok(self.node(start, ExprKind::Cast { ty, value }));
            }
            _ => return self.power(),
        };
        self.advance();
        let operand = Box::new(self.nested(Self::unary)?);
        Ok(self.node(start, ExprKind::Unary { op, operand }))
    }

    fn at_negative_number(&self) -> bool {
        use T::*;
        matches!(self.peek(1), Int | Float)
            && !matches!(self.peek(2), Power | Dot | QuestionDot | ColonColon | OpenParen | OpenBracket)
    }

    /// C#'s rule: parentheses hold a cast if what follows can only start an operand, or if they can only hold a type.
    fn at_cast(&mut self) -> bool {
        let Some(after) = self.after_group(0) else { return false };
        let follower = self.peek(after);
        let is_operator = match self.word(after) {
            "is" | "with" | "without" => starts_expr(self.peek(after + 1)) || self.peek(after + 1).is_reserved(),
            _ => false,
        };
        if !starts_expr(follower) || is_operator {
            return false;
        }
        let Some(ty) = self.trial(|p| p.parenthesized(Self::type_expr)) else { return false };
        !matches!(follower, T::Minus | T::OpenBracket) || is_only_a_type(&ty)
    }

    fn power(&mut self) -> Parse<Expr> {
        let start = self.span();
        let left = self.chain(Self::postfix)?;
        if !self.at(T::Power) {
            return Ok(left);
        }
        let op_span = self.advance();
        let right = Box::new(self.nested(Self::unary)?);
        Ok(self.node(start, ExprKind::Binary { op: BinaryOp::Power, op_span, left: Box::new(left), right }))
    }

    fn postfix(&mut self) -> Parse<Expr> {
        let start = self.span();
        if self.at_lambda() {
            return self.lambda().map(|kind| self.node(start, kind));
        }
        let mut expr = self.primary()?;
        let mut is_optional = false;
        while matches!(self.kind(), T::OpenParen | T::OpenBracket | T::Dot | T::QuestionDot | T::ColonColon) {
            is_optional |= self.at(T::QuestionDot);
            let kind = self.apply_postfix(Box::new(expr))?;
            expr = self.node(start, kind);
            self.deepen()?;
        }
        Ok(if is_optional { self.node(start, ExprKind::OptionalChain(Box::new(expr))) } else { expr })
    }

    fn apply_postfix(&mut self, target: Box<Expr>) -> Parse<ExprKind> {
        let operator = self.kind();
        if operator == T::OpenParen {
            return Ok(ExprKind::Call { callee: target, args: self.args()? });
        }
        self.advance();
        Ok(match operator {
            T::OpenBracket => {
                let index = Box::new(self.expr()?);
                self.expect(T::CloseBracket)?;
                ExprKind::Index { target, index }
            }
            T::ColonColon => {
                ExprKind::Extract { target, name: self.member_name()?, type_args: self.type_args_in_expr()? }
            }
            T::Dot if self.eat(T::OpenBracket) => {
                let name = self.name()?;
                self.expect(T::CloseBracket)?;
                ExprKind::Reflected { target, name }
            }
            _ => {
                let name = self.member_name()?;
                let type_args = self.type_args_in_expr()?;
                ExprKind::Member { target, name, type_args, optional: operator == T::QuestionDot }
            }
        })
    }

    pub(super) fn args(&mut self) -> Parse<Vec<Expr>> {
        self.list(T::OpenParen, T::CloseParen, Self::expr)
    }

    /// C#'s rule: `<` opens type arguments if they parse, and what follows them cannot start an operand, or is `(`.
    /// In C# a number is not a type, so `F(i < 3, j > (k))` stays two comparisons.
    pub(super) fn type_args_in_expr(&mut self) -> Parse<Vec<TypeArg>> {
        use T::*;
        const FOLLOWERS: &[T] = &[
            OpenParen,
            CloseParen,
            CloseBracket,
            CloseBrace,
            HoleEnd,
            Colon,
            ColonColon,
            Semicolon,
            Comma,
            Dot,
            QuestionDot,
            Question,
            Equal,
            NotEqual,
            Identical,
            NotIdentical,
            In,
            End,
        ];
        let number = |arg: &TypeArg| matches!(arg, TypeArg::Exact(TypeExpr { kind: TypeKind::Int(_), .. }));
        let opens = self.at(Less)
            && self.after_group(0).is_some_and(|after| FOLLOWERS.contains(&self.peek(after)))
            && self.trial(Self::type_args).is_some_and(|args| args.len() == 1 || !args.iter().any(number));
        if opens { self.type_args() } else { Ok(Vec::new()) }
    }
}

pub(super) fn starts_expr(kind: T) -> bool {
    use T::*;
    let literal = matches!(kind, Int | Float | String | TemplateStart | True | False | Null | Invalid);
    let word = matches!(kind, Name | This | Super | New | Let | LetVar);
    literal || word || matches!(kind, OpenParen | OpenBracket | OpenBrace | Minus | Bang | Tilde)
}

/// `Int` and `Float` count, as `int` and `double` do in C#.
fn is_only_a_type(ty: &TypeExpr) -> bool {
    match &ty.kind {
        TypeKind::Dyn | TypeKind::Array(_) | TypeKind::Nullable(_) | TypeKind::Checked(_) => true,
        TypeKind::Named(path) => path.last().is_some_and(|last| {
            !last.args.is_empty()
                || path.len() == 1 && matches!(&*last.name.text, "Int" | "Float" | "String" | "Bool" | "Object" | "Any")
        }),
        TypeKind::Union(members) | TypeKind::Intersection(members) => members.iter().any(is_only_a_type),
        _ => false,
    }
}
