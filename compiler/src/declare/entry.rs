//! Finds the `Main()` that a program starts at.

use nomvm_syntax::{Diagnostic, Entry, Program};
use nomvm_types::{FunctionId, Name};

use super::{ClassItem, Declarer, UnitKind};

impl Declarer<'_, '_> {
    pub(super) fn entry_point(&mut self, program: &Program, classes: &[ClassItem]) -> Option<FunctionId> {
        let types = self.types;
        let (wanted, is_required) = match &program.entry {
            _ if self.decls.kind != UnitKind::Program => return None,
            Entry::Optional => ("Main", None),
            Entry::Class(name) => (&*name.text, Some(name)),
        };
        let in_root = |class: &&ClassItem| self.decls.views[self.decls.frame(class.site).module as usize].is_root;
        let candidates = classes.iter().filter(in_root).filter(|class| types.class(class.id).outer.is_none());
        let full_name =
            |class: &ClassItem| self.decls.qualified(self.namespace_at(class.site), types.class(class.id).name);
        let by_full_name = candidates.clone().find(|class| types.text(full_name(class)) == wanted);
        let Some(class) = by_full_name.or_else(|| candidates.clone().find(|class| &*class.ast.name.text == wanted))
        else {
            let error = Diagnostic::error(is_required?.span, format!("the project has no class `{wanted}`"));
            self.errors.push(error.suggest(wanted, candidates.map(|class| types.text(full_name(class)))));
            return None;
        };
        let error =
            match types.find_static_methods(class.id, Name::MAIN).into_iter().find(|(_, main)| main.arity() == 0) {
                Some((owner, main))
                    if types.class(owner).params.is_empty() && main.signature.type_params.is_empty() =>
                {
                    return main.function;
                }
                Some(_) => Diagnostic::error(
                    class.ast.name.span,
                    format!("`{wanted}.Main()` starts the program, so it cannot be generic"),
                ),
                None => Diagnostic::error(is_required?.span, format!("`{wanted}` has no `static fun Main()`"))
                    .related(class.ast.name.span, "the class is declared here"),
            };
        self.error(error);
        None
    }
}
