(** Similarity and bisimilarity are contextual. *)
From Lockstep Require Export Method Preorder.

Section Contextual.
  Context {lang : language}.

  (** A term with one hole. *)
  Inductive hole :=
  | Hole
  | InLet (x : var) (e : expr) (C : hole)
  | InExtern (x : var) (a : action) (es : list expr) (C : hole)
  | InThen (e : expr) (C : hole) (t : term)
  | InElse (e : expr) (s : term) (C : hole)
  | InBody (before : list (definition term)) (f : label) (xs : list var) (C : hole)
           (after : list (definition term)) (t : term)
  | InContinuation (F : list (definition term)) (C : hole).

  Fixpoint fill (C : hole) (u : term) : term :=
    match C with
    | Hole => u
    | InLet x e C => Let x e (fill C u)
    | InExtern x a es C => Extern x a es (fill C u)
    | InThen e C t => If e (fill C u) t
    | InElse e s C => If e s (fill C u)
    | InBody before f xs C after t => Fun (before ++ Define f xs (fill C u) :: after) t
    | InContinuation F C => Fun F (fill C u)
    end.

  Definition identity : ProofRelation (list var) := {|
    Param xs ys ys' := xs = ys /\ ys = ys';
    Arg xs V V' vs vs' := V = V' /\ vs = vs' /\ length xs = length vs;
    Idx _ f f' := f = f'
  |}.

  Definition parameters (L : context) := map (fun '(f, c) => (f, formals c)) (concat L).

  Variables (m : semantics) (p : relation).
  Notation related := (sim (IL m) (IL m) p).

  (** Program equivalence: related in every environment, and in all related function contexts. *)
  Definition program_related r s s' :=
    forall L L' V, contexts_related identity (related r) (parameters L') L L' -> related r (L, V, s) (L', V, s').

  Definition interchangeable s s' := forall r, program_related r s s'.

  Lemma get_parameters L f : get (parameters L) f = option_map (fun c => formals (fst c)) (lookup L f).
  Proof.
    unfold parameters. induction L as [|K L IH]; [reflexivity|]. cbn. rewrite map_app, get_app, IH.
    generalize (K :: L). induction K as [|[g c] K IHK]; cbn; [|destruct (Pos.eqb g f)]; auto.
  Qed.

  Lemma contexts_related_refl r L : contexts_related identity (related r) (parameters L) L L.
  Proof.
    split.
    - intros f. rewrite get_parameters. now destruct (lookup L f).
    - intros f ? a c c' R R' Ha <- Hc Hc'. rewrite get_parameters, Hc in Ha. cbn in *. split; congruence.
    - now intros f ? a _ <-.
    - destruct 1 as [f ? a c c' R R' V ? es es' vs ? _ <- Hc Hc' ? ? (<- & <- & _)].
      rewrite Hc in Hc'. injection Hc' as <- <-.
      eapply sim_steps; [econstructor; eauto ..|]. right. apply sim_refl.
  Qed.

  (** The same, in just the environments that are [good]. *)
  Definition interchangeable_in (good : env -> Prop) s s' :=
    forall r L L' V, good V ->
      contexts_related identity (related r) (parameters L') L L' -> related r (L, V, s) (L', V, s').

  Section Congruence.
    Variable good : env -> Prop.
    Hypothesis good_update : forall V x v, good V -> good (update V x v).
    Hypothesis good_entry : forall V xs s W vs, good V -> good (entry m (Closure V xs s) W vs).
    Notation alike := (interchangeable_in good).

    Lemma let_congruence x e s s' : alike s s' -> alike (Let x e s) (Let x e s').
    Proof. intros H r L L' V HV HL. apply sim_let_op; [reflexivity|]. right. apply H; auto. Qed.

    Lemma extern_congruence x a es s s' : alike s s' -> alike (Extern x a es s) (Extern x a es s').
    Proof. intros H r L L' V HV HL. apply sim_let_call; [reflexivity|]. right. apply H; auto. Qed.

    Lemma if_congruence e s s' t t' :
      alike s s' -> alike t t' -> alike (If e s t) (If e s' t').
    Proof. intros Hs Ht r L L' V HV HL. apply sim_cond; [reflexivity | right; now apply Hs | right; now apply Ht]. Qed.

    (** Each element of [F] holds the left and the right body of one function. *)
    Theorem fun_congruence (F : list (definition (term * term))) t t' :
      (forall d, In d F -> alike (fst (body d)) (snd (body d))) -> alike t t' ->
      alike (Fun (map (map_body fst) F) t) (Fun (map (map_body snd) F) t').
    Proof.
      intros HF Ht r L L' V HV HL.
      assert (E : tabulate params F ++ parameters L' = parameters (closures V (map (map_body snd) F) :: L')).
      { unfold parameters, closures, tabulate. cbn. now rewrite map_app, !map_map. }
      apply fun_compatibility with (P := identity) (Λ := tabulate params F) (Λ' := parameters L'); auto.
      - apply same_names_related; try easy. intros r' d W ? vs ? K K' HK Hd (<- & <- & _) _.
        rewrite E in HK. exact (HF d Hd r' K K' _ (good_entry _ _ _ _ _ HV) HK).
      - rewrite E. now apply Ht.
    Qed.

    Lemma app_refl f es : alike (App f es) (App f es).
    Proof.
      intros r L L' V HV HL. destruct (get (parameters L') f) as [xs|] eqn:Hf.
      - eapply application; [exact HL | exact Hf | reflexivity |].
        intros c c' ? ? _ _. cbn. intros [<- <-]. repeat split; eauto 6.
      - pose proof (proj1 (related_domain _ _ _ _ _ HL f) Hf). rewrite get_parameters in Hf.
        destruct (lookup L' f) eqn:?; [discriminate|]. apply bisim_term with None; stuck.
    Qed.

    Let twice := map (map_body (fun s : term => (s, s))).

    Lemma untwice (pick : term * term -> term) F : (forall s, pick (s, s) = s) -> map (map_body pick) (twice F) = F.
    Proof.
      intros H. induction F as [|[] F IH]; cbn; [reflexivity|]. unfold map_body at 1. cbn. rewrite H. f_equal. apply IH.
    Qed.

    Lemma same_group_congruence F t t' :
      (forall d, In d F -> alike (body d) (body d)) -> alike t t' ->
      alike (Fun F t) (Fun F t').
    Proof.
      intros HF Ht. generalize (fun_congruence (twice F) t t'). rewrite !untwice by reflexivity.
      intros H. apply H; [|exact Ht]. intros ? (d & <- & Hd)%in_map_iff. now apply HF.
    Qed.

    Theorem interchangeable_in_refl s : alike s s.
    Proof.
      induction s; auto using let_congruence, extern_congruence, if_congruence, same_group_congruence, app_refl.
      intros r L L' V _ _. now apply sim_return.
    Qed.

    Theorem fill_congruence C s s' : alike s s' -> alike (fill C s) (fill C s').
    Proof.
      intros H. induction C as [| | | | | before f xs C IH after t |]; cbn;
        auto using let_congruence, extern_congruence, if_congruence, same_group_congruence, interchangeable_in_refl.
      generalize (fun_congruence (twice before ++ Define f xs (fill C s, fill C s') :: twice after) t t).
      rewrite !map_app. cbn [map]. rewrite !untwice by reflexivity.
      intros Congruence. apply Congruence; [|apply interchangeable_in_refl].
      intros d [Hd | [<- | Hd]]%in_app_or; [| exact IH |];
        apply in_map_iff in Hd as (? & <- & _); apply interchangeable_in_refl.
    Qed.
  End Congruence.

  Lemma interchangeable_everywhere s s' : interchangeable s s' <-> interchangeable_in (fun _ => True) s s'.
  Proof. split; intros H r L L' V; [intros _|]; now apply H. Qed.

  Theorem interchangeable_refl s : interchangeable s s.
  Proof. now apply interchangeable_everywhere, interchangeable_in_refl. Qed.

  Theorem program_related_trans s s' s'' :
    program_related nothing s s' -> program_related nothing s' s'' -> program_related nothing s s''.
  Proof.
    intros H H' L L' V HL. eapply sim_trans; [apply H, HL | apply H', contexts_related_refl | left; constructor].
  Qed.

  Theorem contextuality C s s' : interchangeable s s' -> interchangeable (fill C s) (fill C s').
  Proof. intros H%interchangeable_everywhere. now apply interchangeable_everywhere, fill_congruence. Qed.

  (** So program equivalence is sound for contextual equivalence and approximation. *)
  Corollary interchangeable_related C s s' V :
    interchangeable s s' -> Similarity.related (IL m) (IL m) p ([], V, fill C s) ([], V, fill C s').
  Proof. intros H. apply related_iff_sim, (contextuality C _ _ H), contexts_related_empty. Qed.
End Contextual.
