//! The rules on supertypes that need all headers: one instantiation of each interface, and complete `of` lists.

use nomvm_syntax::Diagnostic;
use nomvm_types::InstantiationConflict;

use super::header::WrittenHeader;
use super::{ClassItem, Declarer};

impl Declarer<'_, '_> {
    pub(super) fn check_inheritance(&mut self, class: &ClassItem, header: &WrittenHeader) {
        let (types, name) = (self.types, &class.ast.name);
        if let Err(InstantiationConflict { first, second }) = types.check_instantiations(class.id) {
            let message = format!("`{name}` inherits both `{}` and `{}`", types.display(first), types.display(second));
            self.error(Diagnostic::error(name.span, message).note("a class has one instantiation of each interface"));
        }
        for &(span, case) in header.cases.iter().filter(|case| types.base_class(case.1) != Some(class.id)) {
            let message =
                format!("`{}` is listed as a case of `{name}`, but does not extend it", types.class_name(case));
            self.error(Diagnostic::error(span, message));
        }
        if let Some(base) = types.base_class(class.id)
            && types.header(base).cases.as_ref().is_some_and(|cases| !cases.contains(&class.id))
        {
            let base = types.class_name(base);
            let error = Diagnostic::error(name.span, format!("`{name}` is not one of the cases that `{base}` lists"));
            self.error(error.help(format!("add it after `of` in the declaration of `{base}`")));
        }
    }
}
