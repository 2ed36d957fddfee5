//! Lets a session add cases to a multimethod that earlier input declared. Compiled code never changes, so the
//! multimethod is declared again from its text, with all its cases, and replaces the old one like any redefinition.

use nomvm_syntax::ast::{Case, Declaration, Function};
use nomvm_syntax::{Grammar, Program, SourceMap, parse};
use nomvm_types::{FunctionId, Types};
use serde::{Deserialize, Serialize};

use crate::scope::{Entity, Names};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MultimethodText {
    declaration: String,
    /// Each case's `when` clause, and its whole text.
    cases: Vec<(String, String)>,
}

/// Adds to the input each earlier multimethod that it has a case for. A new case replaces one with the same `when`.
pub(crate) fn restore(program: &mut Program, published: &Names, types: &Types) {
    let Some(input) = program.modules.last_mut() else { return };
    let declarations = &input.ast.declarations;
    let is_declared = |case: &Case| {
        declarations.iter().any(|it| matches!(it, Declaration::Multimethod(it) if is_case_of(case, &it.function)))
    };
    let mut reopened: Vec<(FunctionId, MultimethodText)> = Vec::new();
    for case in cases(declarations).filter(|case| !is_declared(case)) {
        let Some(id) = dispatcher(published, types, &case.function) else { continue };
        if reopened.iter().all(|known| known.0 != id) {
            reopened.extend(published.multimethods.get(&id).map(|text| (id, text.clone())));
        }
        if let Some((_, text)) = reopened.iter_mut().find(|known| known.0 == id) {
            text.cases.retain(|old| old.0 != when(&program.sources, case));
        }
    }
    for (_, MultimethodText { declaration, cases }) in reopened {
        let text = cases.iter().fold(declaration + ";", |text, case| text + "\n" + &case.1);
        let file = program.sources.add("<earlier input>", text);
        input.ast.declarations.splice(..0, parse(&program.sources, file, Grammar::File).module.declarations);
    }
}

/// Puts the text of the input's multimethods with their `names`.
pub(crate) fn keep(program: &Program, names: &mut Names, types: &Types) {
    let (sources, Some(input)) = (&program.sources, program.modules.last()) else { return };
    for declaration in &input.ast.declarations {
        let Declaration::Multimethod(multimethod) = declaration else { continue };
        let Some(id) = dispatcher(names, types, &multimethod.function) else { continue };
        let own = cases(&input.ast.declarations).filter(|case| is_case_of(case, &multimethod.function));
        let cases = own.map(|case| (when(sources, case), sources.text(case.span).to_owned())).collect();
        names
            .multimethods
            .insert(id, MultimethodText { declaration: sources.text(multimethod.span).to_owned(), cases });
    }
}

fn cases(declarations: &[Declaration]) -> impl Iterator<Item = &Case> {
    declarations.iter().filter_map(|declaration| match declaration {
        Declaration::Case(case) if case.qualifier.is_empty() => Some(case),
        _ => None,
    })
}

fn is_case_of(case: &Case, multimethod: &Function) -> bool {
    case.function.name.text == multimethod.name.text && case.function.params.len() == multimethod.params.len()
}

fn when(sources: &SourceMap, case: &Case) -> String {
    sources.text(case.when_span).to_owned()
}

/// The multimethod with the name and the number of parameters of `like`.
fn dispatcher(names: &Names, types: &Types, like: &Function) -> Option<FunctionId> {
    names.find(types, &like.name.text).find_map(|entity| {
        let Entity::Functions(overloads) = entity else { return None };
        Some(overloads.iter().find(|it| it.is_multimethod && it.signature.arity() == like.params.len())?.id)
    })
}
