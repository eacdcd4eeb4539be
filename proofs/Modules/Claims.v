(** Claims that a global never changes or is never read. Follows [facts.rs].

    The module is rewritten by them, one instruction for one, and the module rule is run on the result. *)
From Lockstep Require Export Rule.

Inductive claim := IsConstant (z : Z) | IsUnread.

(** Nothing in it is trusted. The globals are known by their numbers in the allocation. *)
Record claims := Claims { of_globals : list (positive * claim); never_run : list N }.

Section Claims.
  Variables (m : module) (α : allocation) (claimed : claims).

  Definition claim_for number := option_map snd (find (fun entry => Pos.eqb (fst entry) number) (of_globals claimed)).
  Definition claim_on e := match locate_any m α e with Own Globals number => claim_for number | _ => None end.

  Definition is_unclaimed e := if claim_on e then false else true.
  Definition may_run x := negb (existsb (N.eqb x) (never_run claimed)).

  Fixpoint simplified i :=
    match i with
    | Block t code => Block t (map simplified code)
    | Loop t code => Loop t (map simplified code)
    | If t first second => If t (map simplified first) (map simplified second)
    | Try t code handler => Try t (map simplified code) (map simplified handler)
    | Query GetValue subject =>
        match claim_on subject with Some (IsConstant z) => Const (content_type m subject) z | _ => i end
    | Command SetValue subject _ => match claim_on (Some subject) with Some IsUnread => Drop | _ => i end
    | _ => i
    end.

  Definition simplified_code c := Code (local_types c) (map simplified (body c)).

  Definition simplified_function f :=
    Function (type_of_function f)
      (match function_origin f with Defined c => Defined (simplified_code c) | Import name => Import name end).

  Definition simplified_module :=
    Module (map simplified_function (functions m)) (tables m) (memories m) (globals m) (tags m) (elements m) (data m)
      (exports m) (start m).

  Definition request_respects r :=
    match r with
    | Change _ subject source => is_unclaimed (Some subject) && is_unclaimed (Some source)
    | Invoke (Direct x) => may_run x
    | _ => true
    end.

  (** Whether the instruction cannot break a claim. *)
  Fixpoint respects i :=
    match i with
    | Block _ code | Loop _ code => forallb respects code
    | If _ first second | Try _ first second => forallb respects first && forallb respects second
    | Query q subject =>
        match claim_on subject, q, known_answer m q subject, refine m q subject with
        | None, _, _, _ | Some (IsConstant _), GetValue, None, GetValue => true
        | _, _, _, _ => false
        end
    | Command c subject source =>
        match c, claim_on (Some subject) with
        | SetValue, Some IsUnread => true
        | _, _ => request_respects (Change c subject source)
        end
    | Call target | ReturnCall target => request_respects (Invoke target)
    | _ => true
    end.

  (** It is no block, and [simplified] leaves it as it is. *)
  Definition stays i :=
    match i with
    | Block _ _ | Loop _ _ | If _ _ _ | Try _ _ _ => false
    | Query _ subject => is_unclaimed subject
    | Command _ subject _ => is_unclaimed (Some subject)
    | _ => true
    end.

  Definition starts_as_claimed σ '(number, c) :=
    match c with IsConstant z => Z.eqb (element (cell_at σ (address_in Globals true number)) 0) z | IsUnread =>
      true end.

  Definition function_respects '(x, f) :=
    match function_origin f with Defined c => if may_run x then forallb respects (body c)
      else true | Import _ => true end.

  Definition claims_hold :=
    forallb (starts_as_claimed (first_store m α)) (of_globals claimed) &&
    forallb (fun export => is_unclaimed (Some (snd export))) (exports m) &&
    forallb function_respects (indexed (functions m)) &&
    forallb (fun i => respects i && stays i) (body (instantiation m)) &&
    forallb may_run (referable m) &&
    affirmed (list_eq_dec N.eq_dec (referable simplified_module) (referable m)).
End Claims.

Definition check_modules_claiming claimed p (modules : both module) cert :=
  let (left, α) := (on_left modules, on_left (allocations cert)) in
  claims_hold left α claimed && check_modules p (Both (simplified_module left α claimed) (on_right modules)) cert.
