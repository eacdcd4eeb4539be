(** The main theorems. The build checks that none of them depends on an axiom.

    To see what they say, read [related] in Theory/Similarity.v and [reduces] in Theory/Semantics.v. *)
From Lockstep Require Export Contextual UceProof DveProof ReachAnalysis LiveAnalysis ExposureProof.
From Lockstep Require ClaimsProof Twins Products Sums Floats Compilation.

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
    contexts_related P (≈r) Λ L L' -> get Λ f = Some a -> Idx P a f f' ->
    arguments_agree P p a L L' V V' f f' es es' ->
    (≈r) (L, V, App f es) (L', V', App f' es').
  Proof. apply Method.application. Qed.

  Theorem Contextuality C s s' :
    (forall r, program_related m p r s s') -> forall r, program_related m p r (fill C s) (fill C s').
  Proof. apply contextuality. Qed.
End Method.

(** * Dead code elimination *)
Section DeadCode.
  Variables (lang : language) (m : semantics).
  Notation "≈[ p ] r" := (sim (IL m) (IL m) p r) (at level 9).

  Theorem UceCorrect s Λ r L L' V :
    reach Λ s -> info s = true -> contexts_related uce_relation (≈[Bisim] r) Λ L L' ->
    (≈[Bisim] r) (L, V, erase s) (L', V, uce s).
  Proof. apply uce_correct. Qed.

  Theorem DveCorrect s Λ r L L' V V' :
    tlive m Λ s -> contexts_related (dve_relation m) (≈[Sim] r) Λ L L' -> (forall x, In x (info s) -> V x = V' x) ->
    (≈[Sim] r) (L, V, erase s) (L', V', dve Λ s).
  Proof. apply dve_correct. Qed.

  Theorem UceCorrectForPrograms s V :
    reach [] s -> info s = true -> related (IL m) (IL m) Bisim ([], V, erase s) ([], V, uce s).
  Proof. apply uce_bisimilar. Qed.

  Theorem DveCorrectForPrograms s V V' :
    tlive m [] s -> (forall x, In x (info s) -> V x = V' x) ->
    related (IL m) (IL m) Sim ([], V, erase s) ([], V', dve [] s).
  Proof. apply dve_similar. Qed.

  Theorem ReachAnalysisCorrect s :
    well_formed [] s -> reach [] (analyse_reach s) /\ info (analyse_reach s) = true /\ erase (analyse_reach s) = s.
  Proof. apply analyse_reach_sound. Qed.

  Theorem LiveAnalysisCorrect s : well_formed [] s -> tlive m [] (analyse_live m s) /\ erase (analyse_live m s) = s.
  Proof. apply analyse_live_sound. Qed.
End DeadCode.

(** * The kernel's algorithm, for IL text *)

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

(** * WebAssembly

    To see what these say, read [moves] in Kernel/Programs.v, and Wasm/ up to [steps] in Wasm/Machine.v. *)
Section WebAssembly.
  Import ClaimsProof.

  (** Each identity of the normal form, at both widths, and whether an operator traps. *)
  Theorem IdentitiesHold named op w a b :
    denote named (normalise op w a b) = compute op w (denote named a) (denote named b) /\
    forall outcome, known_to_trap op w a b = Some outcome -> traps op w (denote named a) (denote named b) = outcome.
  Proof. split; [apply normalise_sound | apply known_to_trap_sound]. Qed.

  (** The whole kernel, whatever identifies the opaque operators and the actions, and in any world. *)
  Theorem KernelSound (K : keys) g g' inputs p proof (w : world) E E' :
    accepted (check (Both g g') inputs p proof) = true -> Forall (satisfies w (Both E E')) inputs ->
    related_but_for_stores g g' p (w, E, root g) (w, E', root g').
  Proof. apply check_sound. Qed.

  (** That is the paper's relation, unless a system call is marked as a store. See Kernel/Strides.v. *)
  Theorem KernelSoundWithoutStores (K : keys) g g' inputs p proof (w : world) E E' :
    has_no_stores g -> has_no_stores g' ->
    accepted (check (Both g g') inputs p proof) = true -> Forall (satisfies w (Both E E')) inputs ->
    related (machine g) (machine g') p (w, E, root g) (w, E', root g').
  Proof. eauto using related_without_stores, check_sound. Qed.

  (** An assignment changes the count of the twins that are apart only by the assigned variable's own twin. Where the
      count is zero, the equalities that the frame stands for need no look. *)
  Theorem FrameCounts (K : keys) st frame :
    (forall side x s, ~ In x (map (on side) frame) ->
       Twins.twins_apart (bind st side x s) frame = Twins.twins_apart st frame) /\
    (forall side s twins, NoDup (map (on side) frame) -> In twins frame ->
       let is_twin's a := Nat.b2n (Twins.are_one a (Twins.symbol_of st (other side) twins)) in
       Twins.twins_apart (bind st side (on side twins) s) frame + is_twin's (Some s) =
         Twins.twins_apart st frame + is_twin's (Twins.symbol_of st side twins)) /\
    (forall keeps_types qs, Twins.twins_apart st frame = 0 ->
       all_hold keeps_types st (map Twins.of_twins frame ++ qs) = all_hold keeps_types st qs).
  Proof.
    split; [|split]; intros; [now apply Twins.count_without_twin | now apply Twins.count_with_twin|].
    now apply Twins.count_suffices.
  Qed.

  Theorem IdenticalSound (K : keys) g g' p c : identical g g' = true -> related (machine g) (machine g') p c c.
  Proof. intros <-%identical_eq. apply related_refl. Qed.

  (** A function of type [t] with the code [c] is bisimilar to its IL, for all arguments. *)
  Theorem LifterCorrect v t c g w arguments :
    lift v no_plan t c (whole_outcome t) = Some g ->
    related (activation v) (machine g) Bisim (w, first_frame t c arguments) (w, inputs_for t arguments, root g).
  Proof. apply lift_bisimilar. Qed.

  (** The conclusion is [modules_related p left right], spelt out. *)
  Theorem ModuleRuleSound cert p left right :
    check_modules p (Both left right) cert = true ->
    exists α α', is_proper left α /\ is_proper right α' /\
      forall given link,
        let outside := Setting given link (match p with Bisim => true | Sim => false end) in
        related (instance outside left α) (instance outside right α') p (initial left α) (initial right α').
  Proof. apply check_modules_sound. Qed.

  (** The same with claims that some of the left module's globals never change, or are never read. *)
  Theorem ClaimsSound claimed cert p left right :
    check_modules_claiming claimed p (Both left right) cert = true -> modules_related p left right.
  Proof. apply check_modules_claiming_sound. Qed.
End WebAssembly.

(** * Compilation

    To see what this says, read Compile/Calling.v. *)
Section Compiler.
  Import Compilation.

  (** The conclusion is [compiled p m program parameters calls target], spelt out. The first premise is that the
      verified generator writes the module [plain d]. *)
  Theorem CompilationSound d cert p m program parameters calls target :
    is_derivation m program parameters calls d -> Rule.check_modules p (Both (plain d) target) cert = true ->
    exists α, is_proper target α /\ forall given (inputs : var -> int),
      let outside := Setting given (supply calls) (match p with Bisim => true | Sim => false end) in
      exists main call,
        leads (instance outside target α) (initial target α) (calling main (map inputs parameters)) call /\
        related (IL m) (served outside target α) p ([], fun x => Some (inputs x), program) call.
  Proof.
    intros Derives Related%RuleProof.check_modules_sound. exact (compilation_sound _ _ _ _ _ _ _ Derives Related).
  Qed.
End Compiler.

(** * What Z3's proofs of the further identities take from Coq *)
Section Identities.
  Import Products Sums Floats.
  Local Open Scope Z_scope.

  Theorem ProductLaws w x y a b :
    0 <= w -> 0 <= x -> 0 <= y ->
    (x <= a -> y <= b -> (x * y) mod 2 ^ w <= a * b) /\
    (0 <= a -> 0 <= b -> (2 ^ a | x) -> (2 ^ b | y) -> (2 ^ (a + b) | (x * y) mod 2 ^ w)) /\
    (x <= a -> 0 < b <= y -> x / y <= a / b) /\
    (0 < y -> x mod y <= x /\ x mod y < y) /\
    (a mod 2 ^ w = (b * y) mod 2 ^ w -> (x * a) mod 2 ^ w = (x * b * y) mod 2 ^ w).
  Proof. auto 10 using product_bounded, product_ends_in_zeros, quotient_bounded, remainder_bounded, factor_shifted. Qed.

  Theorem SumLaws m terms :
    (forall k f parts, Forall2 (fun term part => (total part * k) mod m = (total [term] * f) mod m) terms parts ->
       (total (concat parts) * k) mod m = (total terms * f) mod m) /\
    (forall sorted, Permutation terms sorted -> total terms = total sorted) /\
    (forall a b merged after, total [a; b] mod m = total [merged] mod m ->
       total (terms ++ [a; b] ++ after) mod m = total (terms ++ [merged] ++ after) mod m).
  Proof. auto using total_termwise, total_permuted, total_merged. Qed.

  Theorem FloatLaws precision exponent x y :
    SFadd precision exponent x y = SFadd precision exponent y x /\
    SFmul precision exponent x y = SFmul precision exponent y x /\
    SFsub precision exponent x y = SFadd precision exponent x (SFopp y).
  Proof. auto using addition_commutes, multiplication_commutes, subtraction_adds. Qed.
End Identities.
