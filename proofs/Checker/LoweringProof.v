(** A term and its graph are bisimilar. For IL/F this is the theorem that, once a program is renamed
    apart, the two semantics agree on it. *)
From Lockstep Require Export Lowering Similarity.

Definition agrees sc (V : env) (E : store) :=
  forall x y, Map.find x (renamed sc) = Some y -> Map.find y (origin sc) = Some x /\ V x = Some (E y).

Lemma is_renamed_spec sc x y : is_renamed sc x y = true -> Map.find x (renamed sc) = Some y.
Proof. unfold is_renamed. destruct (Map.find _ _); [now intros ->%Pos.eqb_eq | discriminate]. Qed.

Lemma lowers_expression_sound sc V E e : agrees sc V E -> forall e',
  lowers_expression sc e e' = true -> eval_expression (defined E) e' = eval_expression V e.
Proof.
  intros A. induction e as [| | op a IHa | op a IHa b IHb]; intros []; cbn; try discriminate.
  - now intros [_ ->]%is_renamed_spec%A.
  - now intros ->%int_eqb_eq.
  - now intros [->%operator_eqb_eq ->%IHa]%andb_prop.
  - now intros [[->%operator_eqb_eq ->%IHa]%andb_prop ->%IHb]%andb_prop.
Qed.

Lemma lowers_all_sound {sc V E} : agrees sc V E -> forall es es',
  lowers_all sc es es' = true -> eval_all (defined E) es' = eval_all V es.
Proof.
  intros A. induction es as [|e es IH]; intros []; cbn; try easy.
  now intros [->%(lowers_expression_sound _ _ _ _ A) ->%IH]%andb_prop.
Qed.

Lemma bind_agrees m sc sc' V E x y v :
  bind m sc x y = Some sc' -> agrees sc V E -> agrees sc' (update V x v) (assign E y v).
Proof.
  intros Bind A x' y'. unfold update, assign. destruct m; cbn in Bind.
  - destruct (Map.find y (origin sc)) eqn:Fresh; [discriminate|]. injection Bind as <-. cbn.
    destruct (Pos.eqb_spec x x') as [<-|].
    + rewrite Map.gss. intros [= <-]. now rewrite Map.gss, Pos.eqb_refl.
    + rewrite Map.gso by auto. intros []%A. destruct (Pos.eqb_spec y y'); [congruence|]. rewrite Map.gso; auto.
  - destruct (is_renamed sc x y) eqn:Hx; [|discriminate]. injection Bind as <-. apply is_renamed_spec in Hx.
    intros Hx'. destruct (A _ _ Hx), (A _ _ Hx'), (Pos.eqb_spec x x'), (Pos.eqb_spec y y'); auto; congruence.
Qed.

Lemma bind_all_length m xs : forall sc sc' ys, bind_all m sc xs ys = Some sc' -> length ys = length xs.
Proof.
  induction xs as [|x xs IH]; intros sc sc' [|y ys]; cbn; try easy. destruct (bind m sc x y); [eauto | easy].
Qed.

Definition initial_store sc (inputs : var -> int) : store :=
  fun y => match Map.find y (origin sc) with Some x => inputs x | None => zero end.

Lemma initial_scope_agrees names sc (W : env) inputs :
  (forall x, W x = Some (inputs x)) -> initial_scope names = Some sc -> agrees sc W (initial_store sc inputs).
Proof.
  unfold initial_scope. set (none := {| renamed := _ |}). intros Inputs Bind.
  assert (A : exists V E, agrees none V E).
  { exists empty, (fun _ => zero). intros x y. cbn. now rewrite Map.gempty. }
  revert A Bind. generalize none. induction names as [|[x y] names IH]; intros sc0 (V & E & A); cbn [bind_all map].
  - intros [= ->] x y [Origin _]%A. unfold initial_store. now rewrite Origin, Inputs.
  - destruct (bind _ _ _ _) eqn:Bind; [|discriminate]. eauto using (bind_agrees _ _ _ _ _ _ _ zero Bind).
Qed.

Section Soundness.
  Variables (m : semantics) (g : graph).

  (** [inner] is [outer] after some binders. *)
  Definition encloses outer inner :=
    match m with
    | Functional => forall y, Map.find y (origin inner) = None -> Map.find y (origin outer) = None
    | Imperative => outer = inner
    end.

  Inductive context_lowers (E : store) : scope -> list (label * function_id) -> context -> Prop :=
  | LowersEmpty sc : context_lowers E sc [] []
  | LowersGroup sc outer Φ L V F id :
      context_lowers E outer Φ L -> encloses outer sc -> (m = Functional -> agrees outer V E) ->
      (forall d, In d F -> lowers_definition m g (lowers m g (tabulate id F ++ Φ)) outer d (id d) = true) ->
      context_lowers E sc (tabulate id F ++ Φ) (closures V F :: L).

  Lemma encloses_refl sc : encloses sc sc.
  Proof. unfold encloses. now destruct m. Qed.

  Lemma encloses_trans a b c : encloses a b -> encloses b c -> encloses a c.
  Proof. unfold encloses. destruct m; [auto | congruence]. Qed.

  Lemma context_lowers_assign E sc Φ L y v :
    context_lowers E sc Φ L -> (m = Functional -> Map.find y (origin sc) = None) ->
    context_lowers (assign E y v) sc Φ L.
  Proof.
    induction 1 as [|sc outer Φ L V F id _ IH Encloses A]; intros Fresh; [constructor|].
    assert (Fresh' : m = Functional -> Map.find y (origin outer) = None).
    { intros Hm. unfold encloses in Encloses. rewrite Hm in Encloses. auto. }
    econstructor; eauto. intros Hm x z []%(A Hm). unfold assign. specialize (Fresh' Hm).
    destruct (Pos.eqb_spec y z); [congruence | auto].
  Qed.

  Definition represents sc Φ L V E := agrees sc V E /\ context_lowers E sc Φ L.

  Lemma bind_represents sc sc' Φ L V E x y v :
    bind m sc x y = Some sc' -> represents sc Φ L V E -> represents sc' Φ L (update V x v) (assign E y v).
  Proof.
    intros Bind [A Context]. split; [eapply bind_agrees; eassumption|].
    assert (encloses sc sc' /\ (m = Functional -> Map.find y (origin sc) = None)) as [Encloses Fresh].
    { unfold encloses. clear Context. destruct m; cbn in Bind.
      - destruct (Map.find y (origin sc)); [discriminate|]. injection Bind as <-. split; [cbn | reflexivity].
        intros z. destruct (Pos.eq_dec z y) as [->|]; [now rewrite Map.gss | now rewrite Map.gso].
      - destruct (is_renamed sc x y); split; congruence. }
    destruct (context_lowers_assign _ _ _ _ y v Context Fresh); econstructor; eauto using encloses_trans.
  Qed.

  Lemma bind_all_represents Φ L xs : forall sc sc' V E ys vs,
    bind_all m sc xs ys = Some sc' -> length xs = length vs -> represents sc Φ L V E ->
    represents sc' Φ L (update_all V xs vs) (assign_all E ys vs).
  Proof.
    induction xs as [|x xs IH]; intros sc sc' V E [|y ys] [|v vs]; cbn; try easy; [now intros [= ->]|].
    destruct (bind m sc x y) eqn:Bind; [|discriminate]. intros ? [=] ?. eauto using bind_represents.
  Qed.

  Lemma lookup_lowers E sc Φ L f id :
    context_lowers E sc Φ L -> get Φ f = Some id ->
    exists V d outer Φ' L',
      lookup L f = Some (Closure V (params d) (body d), L') /\ encloses outer sc /\
      (m = Functional -> agrees outer V E) /\ context_lowers E outer Φ' L' /\
      lowers_definition m g (lowers m g Φ') outer d id = true.
  Proof.
    induction 1 as [|sc outer Φ L V F ids Context IH Encloses A Bodies]; [discriminate|].
    cbn [lookup]. unfold closures at 1. rewrite get_app, !get_tabulate.
    destruct (definition_of F f) as [d|] eqn:Hd; cbn [option_map].
    - intros [= <-]. apply definition_of_some in Hd as [Hd _].
      exists V, d, outer, (tabulate ids F ++ Φ), (closures V F :: L). eauto 8 using LowersGroup, encloses_refl.
    - intros (V' & d & outer' & Φ' & L' & ? & ? & ?)%IH. exists V', d, outer', Φ', L'. eauto using encloses_trans.
  Qed.

  Inductive corresponds : configuration -> store * point -> Prop :=
  | Corresponds sc Φ L V E s n :
      represents sc Φ L V E -> lowers m g Φ sc s n = true -> corresponds (L, V, s) (E, n).

  Notation progress := (generate (IL m) (machine g) Bisim corresponds).

  Lemma both_step c d E n vs d' :
    reduces m c None d -> operand_values g E n = Some vs -> successor g E (node_at g n) vs = Some d' ->
    corresponds d d' -> progress c (E, n).
  Proof. intros. eapply GenerateSilent; [apply plus_one .. |]; [|eapply MoveSilent|]; eassumption. Qed.

  Lemma both_fail c E n : terminates (IL m) c None -> operand_values g E n = None -> progress c (E, n).
  Proof. intros. eapply GenerateTerm; [|apply failure_stuck]; eassumption. Qed.

  Lemma app_progress sc Φ L V E n f id es es' :
    represents sc Φ L V E -> node_at g n = NApp id es' -> operand_values g E n = eval_all V es ->
    get Φ f = Some id -> progress (L, V, App f es) (E, n).
  Proof.
    intros [A Context] Node Values Hf.
    destruct (lookup_lowers _ _ _ _ _ _ Context Hf) as (W & d & outer & Φ' & L' & Lookup & Encloses & A' & ? & Def).
    destruct (eval_all V es) as [vs|] eqn:Hvs; [|apply both_fail; [stuck | exact Values]].
    unfold lowers_definition in Def. destruct (Map.find id (functions g)) as [[ys n']|] eqn:Found; [|discriminate].
    destruct (bind_all m outer (params d) ys) as [inner|] eqn:Bind; [|discriminate].
    assert (Next : successor g E (node_at g n) vs =
                   if Nat.eqb (length (params d)) (length vs) then Some (assign_all E ys vs, n') else None).
    { rewrite Node. cbn. rewrite Found. cbn. now rewrite (bind_all_length _ _ _ _ _ Bind). }
    destruct (PeanoNat.Nat.eqb_spec (length (params d)) (length vs)) as [Arity | Arity].
    - eapply both_step; [eapply StepApp| | |]; eauto. econstructor; [|exact Def].
      eapply bind_all_represents; eauto. split; [|assumption]. unfold encloses in Encloses.
      clear - A A' Encloses. destruct m; [auto | now subst].
    - apply GenerateTerm with None; [|eapply no_successor_stuck; eauto; now rewrite Node].
      apply stuck_terminates; [|reflexivity]. inversion 1; subst. apply Arity.
      replace (params d) with (formals c); [congruence|].
      now replace c with (Closure W (params d) (body d)) by congruence.
  Qed.

  Lemma extern_progress L V E n x y a es es' s n' :
    node_at g n = NExtern y a es' n' -> operand_values g E n = eval_all V es ->
    (forall v, corresponds (L, update V x v, s) (assign E y v, n')) -> progress (L, V, Extern x a es s) (E, n).
  Proof.
    intros Node Values Next. destruct (eval_all V es) as [vs|] eqn:Hvs; [|apply both_fail; [stuck | exact Values]].
    pose proof (fun v => StepExtern m L V x a es s vs v Hvs) as Step.
    pose proof (fun v => MoveExtern _ _ _ _ _ _ _ _ v Values Node) as Move.
    eapply GenerateExtern; try apply star_refl; [do 2 eexists; apply (Step zero) | do 2 eexists; apply (Move zero) |].
    split; intros l d H.
    - inversion H; subst. replace vs0 with vs by congruence. eexists. split; [apply Move | apply Next].
    - destruct (extern_moves _ _ _ _ _ _ _ _ _ _ Values Node H) as (v & -> & ->).
      eexists. split; [apply Step | apply Next].
  Qed.

  Lemma corresponds_progress c d : corresponds c d -> progress c d.
  Proof.
    intros [sc Φ L V E s n Represents Lowers]. pose proof (lowers_all_sound (proj1 Represents)) as Operands.
    assert (Values : operand_values g E n = eval_all (defined E) (operands (node_at g n))) by reflexivity.
    destruct s as [x e s | x a es s | e s t | e | F t | f es]; cbn [lowers] in Lowers;
      destruct (node_at g n) as [y e' next | y a' es' next | e' n1 n2 | e' | ids next | id es' |] eqn:Node;
      try discriminate; cbn [operands] in Values.
    - apply andb_prop in Lowers as [Same%Operands Rest]. rewrite Same in Values. cbn [eval_all] in Values.
      destruct (eval V e) as [v|] eqn:Hv; [|apply both_fail; [stuck | exact Values]].
      destruct (bind m sc x y) eqn:Bind; [|discriminate].
      eapply both_step; [apply StepOp, Hv | exact Values | now rewrite Node |].
      eauto using Corresponds, bind_represents.
    - apply andb_prop in Lowers as [Same%Operands [<-%Pos.eqb_eq Rest]%andb_prop]. rewrite Same in Values.
      destruct (bind m sc x y) eqn:Bind; [|discriminate].
      eapply extern_progress; eauto using Corresponds, bind_represents.
    - apply andb_prop in Lowers as [Same%Operands []%andb_prop]. rewrite Same in Values. cbn [eval_all] in Values.
      destruct (eval V e) as [v|] eqn:Hv; [|apply both_fail; [stuck | exact Values]].
      eapply both_step; [apply StepCond, Hv | exact Values | now rewrite Node |].
      cbn. destruct (nonzero v); eauto using Corresponds.
    - eapply GenerateTerm; [apply return_terminates|].
      replace (eval V e) with (eval (defined E) e'); [now apply return_answers|].
      apply andb_prop in Lowers as [Lowers _]. exact (lowers_expression_sound _ _ _ _ (proj1 Represents) _ Lowers).
    - apply andb_prop in Lowers as [Bodies Rest]. rewrite forallb_forall in Bodies. destruct Represents.
      eapply both_step; [apply StepFun | exact Values | now rewrite Node |].
      econstructor; [split | exact Rest]; eauto using LowersGroup, encloses_refl.
    - apply andb_prop in Lowers as [Same%Operands Callee]. rewrite Same in Values.
      destruct (get Φ f) eqn:Hf; [apply Pos.eqb_eq in Callee as -> | discriminate]. eapply app_progress; eassumption.
  Qed.

  (** The graph's other variables may start as anything. *)
  Theorem lowers_sound_from names sc s (V : env) inputs (E : store) :
    (forall x, V x = Some (inputs x)) -> (forall y x, Map.find y (origin sc) = Some x -> E y = inputs x) ->
    initial_scope names = Some sc -> lowers m g [] sc s (root g) = true ->
    related (IL m) (machine g) Bisim ([], V, s) (E, root g).
  Proof.
    intros Inputs Start Scope Lowers. apply (related_coinduction (IL m) (machine g) _ _ corresponds_progress).
    econstructor; [split; [|constructor] | exact Lowers].
    intros x y [Origin _]%(initial_scope_agrees _ _ _ _ Inputs Scope). now rewrite (Start _ _ Origin).
  Qed.

  Theorem lowers_sound names sc s (V : env) inputs :
    (forall x, V x = Some (inputs x)) -> initial_scope names = Some sc -> lowers m g [] sc s (root g) = true ->
    related (IL m) (machine g) Bisim ([], V, s) (initial_store sc inputs, root g).
  Proof.
    intros Inputs. apply lowers_sound_from with inputs; [exact Inputs|]. unfold initial_store. now intros y x ->.
  Qed.
End Soundness.
