(** The module rule: what it means for two modules to be related, and a checker for that. *)
From Lockstep Require Export Activation Check.

(** For some addresses of their own entities, and whatever the host supplies and does, instances of the two
    modules are related. Under similarity, the right one may do anything once the left has trapped. *)
Definition modules_related (p : relation) (left right : module) :=
  exists α α', is_proper left α /\ is_proper right α' /\
    forall given link,
      let outside := Setting given link (match p with Bisim => true | Sim => false end) in
      related (instance outside left α) (instance outside right α') p (initial left α) (initial right α').

(** * Certificates. Nothing in them is trusted. *)

Record body_proof := BodyProof { plans : both plan; proof_relation : list paired }.

(** A function may be in several pairs. *)
Record function_pair := FunctionPair { pair_signatures : both signature; pair_proof : body_proof }.

Record certificate := Certificate {
  allocations : both allocation;
  function_pairs : list function_pair;
  instantiation_proof : body_proof
}.

Definition affirmed {P Q} (answer : {P} + {Q}) := if answer then true else false.

Definition all_arguments t := map Argument (seq 0 (length (parameter_types t))).

Definition passes_all t passed := affirmed (list_eq_dec source_eq passed (all_arguments t)).
Definition shows_all t shown := affirmed (list_eq_dec Nat.eq_dec shown (whole_outcome t)).

(** What holds on entry, if both sides are passed the same. *)
Definition input_equalities (ts : both function_type) (sources : source * source) : list equality :=
  let parameter side i := nth_error (parameters (on side ts)) i in
  let constant side i z :=
    match parameter side i with
    | Some x => [Equality side x (OperandConst (fit (kind_of_variable x) z))]
    | None => []
    end in
  match sources with
  | (Argument i, Argument j) =>
      match parameter Left i, parameter Right j with
      | Some x, Some y =>
          if kind_eq (kind_of_variable x) (kind_of_variable y) then [Equality Right y (OperandVar Left x)] else []
      | _, _ => []
      end
  | (Argument i, Literal z) => constant Left i z
  | (Literal z, Argument j) => constant Right j z
  | (Literal _, Literal _) => []
  end.

Definition same_cell a b :=
  Z.eqb (size a) (size b) && Z.eqb (limit a) (limit b) && same_map Z.eq_dec (content a) (content b).

Definition export_eq (a b : string * location) : {a = b} + {a <> b}.
Proof. decide equality; auto using string_dec, location_eq. Defined.

Definition spaces := [Functions; Tables; Memories; Globals; Tags; Elements; Data].

Section Rule.
  Variables (p : relation) (modules : both module) (cert : certificate).
  Notation m side := (on side modules).
  Notation α side := (on side (allocations cert)).

  Definition view_of side := View (m side) (α side) side (map pair_signatures (function_pairs cert)).

  (** The kernel relates two bodies, assuming the same of the pairs that they call. *)
  Definition bodies_related (ts : both function_type) (codes : both code) (passed : both (list source))
    (shown : both (list nat)) proof :=
    let lifted side := lift (view_of side) (on side (plans proof)) (on side ts) (on side codes) (on side shown) in
    match lifted Left, lifted Right with
    | Some g, Some g' =>
        if affirmed (function_type_eq (on_left ts) (on_right ts)) && passes_all (on_left ts) (on_left passed) &&
           passes_all (on_right ts) (on_right passed) && identical g g'
        then true
        else accepted (check (Both g g') (flat_map (input_equalities ts) (combine (on_left passed) (on_right passed))) p
          (proof_relation proof))
    | _, _ => false
    end.

  (** Only the left function may have results that are not shown. *)
  Definition pair_related pair :=
    let (l, r) := pair_signatures pair in
    let ts := Both (type_at (m Left) (signed_function l)) (type_at (m Right) (signed_function r)) in
    match code_at (m Left) (signed_function l), code_at (m Right) (signed_function r) with
    | Some c, Some c' =>
        shows_all (on_right ts) (shown r) &&
        bodies_related ts (Both c c') (Both (passed l) (passed r)) (Both (shown l) (shown r)) (pair_proof pair)
    | _, _ => false
    end.

  Definition instantiations_related :=
    let t := Arrow [] [] in
    bodies_related (Both t t) (Both (instantiation (m Left)) (instantiation (m Right))) (Both [] []) (Both [0] [0])
      (instantiation_proof cert).

  Definition is_plain side x s :=
    N.eqb (signed_function s) x && passes_all (type_at (m side) x) (passed s) &&
    shows_all (type_at (m side) x) (shown s).

  (** A reference is to a function on both sides or on neither, and the two are a pair with nothing changed. *)
  Definition references_agree :=
    let functions := Both (referable (m Left)) (referable (m Right)) in
    let reference side x := Zpos (address_in Functions true (α side (Functions, x))) in
    let function_at side z := find (fun x => Z.eqb (reference side x) z) (on side functions) in
    forallb (fun z =>
      match function_at Left z, function_at Right z with
      | Some x, Some y =>
          affirmed (function_type_eq (type_at (m Left) x) (type_at (m Right) y)) &&
          existsb (fun pair => let (l, r) := pair_signatures pair in if is_plain Left x l then is_plain Right y r
            else false) (function_pairs cert)
      | _, _ => false
      end) (map (reference Left) (on_left functions) ++ map (reference Right) (on_right functions)).

  Definition located_exports side := map (fun '(name, e) => (name, locate (m side) (α side) e)) (exports (m side)).

  Definition exports_agree :=
    let within a b := forallb (fun export => affirmed (in_dec export_eq export b)) a in
    within (located_exports Left) (located_exports Right) && within (located_exports Right) (located_exports Left).

  Definition indices_in side s := map fst (indexed (origins (m side) s)).

  (** Each entity of the right module starts as what the left has at its address. *)
  Definition stores_agree :=
    let (σ, σ') := (first_store (m Left) (α Left), first_store (m Right) (α Right)) in
    forallb (fun s => forallb (fun x => let a := address_in s true (α Right (s, x)) in same_cell (cell_at σ a)
      (cell_at σ' a)) (indices_in Right s)) spaces.

  Definition allocation_is_proper side :=
    forallb (fun s =>
      let numbers :=
        map (fun x => α side (s, x)) (match s with Functions => referable (m side) | _ => indices_in side s end) in
      affirmed (list_eq_dec Pos.eq_dec (nodup Pos.eq_dec numbers) numbers)) spaces.

  (** All but the bodies of the functions. *)
  Definition check_outside_bodies :=
    allocation_is_proper Left && allocation_is_proper Right && exports_agree && references_agree && stores_agree &&
    instantiations_related.

  Definition check_modules := check_outside_bodies && forallb pair_related (function_pairs cert).
End Rule.
