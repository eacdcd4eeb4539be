(** The main theorems. The build checks that none of them depends on an axiom.

    To see what they say, read [related] in Theory/Similarity.v and [reduces] in Theory/Semantics.v. *)
From Lockstep Require Export Contextual UceProof DveProof ReachAnalysis LiveAnalysis ExposureProof.

(** * Parameterised coinduction *)
Section Coinduction.
  Variables (X : prelattice) (f : X -> X).

  Theorem Initialize : monotone f -> equivalent (gfp f) (G f bottom).
  Proof. apply initialize. Qed.

  Theorem Unfold : monotone f -> forall x, equivalent (G f x) (f (join x (G f x))).
  Proof. apply unfold. Qed.

  Theorem Accumulate : monotone f -> forall x y, below y (G f x) <-> below y (G f (join x y)).
  Proof. apply accumulate. Qed.
End Coinduction.

(** * Similarity and bisimilarity, for any internally deterministic reduction systems *)
Section Similarity.
  Variables (event value : Type) (A B C : idrs event value) (p : relation).

  Theorem Characterisation a b : related A B p a b <-> G (X := relations A B) (generate A B p) bottom a b.
  Proof. apply related_iff_sim. Qed.

  Theorem Reflexivity a : related A A p a a.
  Proof. apply related_refl. Qed.

  Theorem Transitivity a b c : related A B p a b -> related B C p b c -> related A C p a c.
  Proof. apply related_trans. Qed.

  Theorem Symmetry a b : related A B Bisim a b -> related B A Bisim b a.
  Proof. apply bisim_sym. Qed.
End Similarity.

(** * The admissible rules, between any two of IL/F and IL/I *)
Section Rules.
  Variables (lang : language) (m m' : semantics) (p : relation) (r : configuration -> configuration -> Prop).
  Infix "≈" := (sim (IL m) (IL m') p r) (at level 70).
  Infix "≈?" := (sim_or (IL m) (IL m') p r) (at level 70). (* related, or assumed to be *)

  Theorem SimExpansionClosed a b a' b' : star (IL m) a a' -> star (IL m') b b' -> a' ≈ b' -> a ≈ b.
  Proof. apply sim_expansion_closed. Qed.

  Theorem SimLetOp L L' V V' x x' e e' s s' :
    eval V e = eval V' e' -> (forall v, (L, update V x v, s) ≈? (L', update V' x' v, s')) ->
    (L, V, Let x e s) ≈ (L', V', Let x' e' s').
  Proof. apply sim_let_op. Qed.

  Theorem SimLetCall L L' V V' x x' a es es' s s' :
    eval_all V es = eval_all V' es' -> (forall v, (L, update V x v, s) ≈? (L', update V' x' v, s')) ->
    (L, V, Extern x a es s) ≈ (L', V', Extern x' a es' s').
  Proof. apply sim_let_call. Qed.

  Theorem SimCond L L' V V' e e' s s' t t' :
    eval V e = eval V' e' ->
    (forall v, eval V e = Some v -> truth v = true -> (L, V, s) ≈? (L', V', s')) ->
    (forall v, eval V e = Some v -> truth v = false -> (L, V, t) ≈? (L', V', t')) ->
    (L, V, If e s t) ≈ (L', V', If e' s' t').
  Proof. apply sim_cond. Qed.
End Rules.

(** * The inductive method, for any values and expressions, under IL/F and IL/I *)
Section Method.
  Variables (lang : language) (m : semantics) (p : relation) (A : Type) (P : ProofRelation A).
  Notation "≈ r" := (sim (IL m) (IL m) p r) (at level 9).

  Theorem Extension r Λ Λ' K K' L L' :
    definitions_related P m m p Λ Λ' K K' L L' -> contexts_related P (≈r) Λ' L L' ->
    contexts_related P (≈r) (Λ ++ Λ') (K ++ L) (K' ++ L').
  Proof. apply extension. Qed.

  Theorem FunCompatibility r Λ Λ' L L' V V' F F' t t' :
    definitions_related P m m p Λ Λ' [closures V F] [closures V' F'] L L' -> contexts_related P (≈r) Λ' L L' ->
    (contexts_related P (≈r) (Λ ++ Λ') (closures V F :: L) (closures V' F' :: L') ->
     (≈r) (closures V F :: L, V, t) (closures V' F' :: L', V', t')) ->
    (≈r) (L, V, Fun F t) (L', V', Fun F' t').
  Proof. apply fun_compatibility. Qed.

  Theorem Application r Λ L L' V V' f f' a es es' :
    contexts_related P (≈r) Λ L L' -> get Λ f = Some a -> Idx P a f f' -> arguments_agree P p a V V' es es' ->
    (≈r) (L, V, App f es) (L', V', App f' es').
  Proof. apply Method.application. Qed.

  Theorem Contextuality C s s' :
    (forall r, program_related m p r s s') -> forall r, program_related m p r (fill C s) (fill C s').
  Proof. apply contextuality. Qed.
End Method.

(** * Dead code elimination *)
Section DeadCode.
  Variables (lang : language) (m : semantics).

  Theorem UceCorrect s V :
    reach [] s -> info s = true -> related (IL m) (IL m) Bisim ([], V, erase s) ([], V, uce s).
  Proof. apply uce_bisimilar. Qed.

  Theorem DveCorrect s V V' :
    tlive m [] s -> (forall x, In x (info s) -> V x = V' x) ->
    related (IL m) (IL m) Sim ([], V, erase s) ([], V', dve [] s).
  Proof. apply dve_similar. Qed.

  Theorem ReachAnalysisCorrect s :
    well_formed [] s -> reach [] (analyse_reach s) /\ info (analyse_reach s) = true /\ erase (analyse_reach s) = s.
  Proof. apply analyse_reach_sound. Qed.

  Theorem LiveAnalysisCorrect s : well_formed [] s -> tlive m [] (analyse_live m s) /\ erase (analyse_live m s) = s.
  Proof. apply analyse_live_sound. Qed.
End DeadCode.

(** * The kernel's algorithm, for 32-bit integers *)

Theorem CheckerSound g g' inputs p proof E E' :
  accepted (check (Both g g') inputs p proof) = true -> Forall (satisfies (Both E E')) inputs ->
  related (machine g) (machine g') p (E, root g) (E', root g').
Proof. apply (check_sound (Both g g') inputs p proof (Both E E')). Qed.

Theorem RunSound w p m s m' s' :
  validate p m s m' s' w = true ->
  forall inputs : var -> int,
    let V x := Some (inputs x) in related (IL m) (IL m') p ([], V, s) ([], V, s').
Proof. apply validate_sound. Qed.

Theorem ContextualRunSound w p s s' :
  validate p Functional (expose [] s) Functional (expose [] s') w = true ->
  forall (C : hole) (inputs : var -> int),
    let V x := Some (inputs x) in related (IL Functional) (IL Functional) p ([], V, fill C s) ([], V, fill C s').
Proof. apply validate_exposed_sound. Qed.
