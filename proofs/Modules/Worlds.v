(** A store as a world of the kernel: what each query gives in it. *)
From Lockstep Require Export Effects.

Lemma cell_at_set σ a c b : cell_at (set_cell σ a c) b = if Pos.eq_dec b a then c else cell_at σ b.
Proof.
  unfold cell_at, set_cell. destruct (Pos.eq_dec b a) as [->|]; now rewrite ?PositiveMap.gss, ?PositiveMap.gso.
Qed.

Lemma region_of_address link l l' : address_of link l = address_of link l' -> region_of l = region_of l'.
Proof. destruct l as [[] | [] |], l' as [[] | [] |]; cbv [address_of address_in]; now inversion 1. Qed.

Lemma first_store_of_host m α a : belongs_to_host a = true -> cell_at (first_store m α) a = zeros 0 0.
Proof.
  intros Host. assert (Own : Forall (fun entry => belongs_to_host (fst entry) = false) (own_cells m α)).
  { unfold own_cells. repeat (apply Forall_app; split); apply Forall_flat_map, Forall_forall; intros [x item] _;
      repeat match goal with |- Forall _ (match ?case with _ => _ end) => destruct case end; repeat constructor. }
  unfold first_store.
  induction Own as [|[b c] ? Other]; cbn [fold_right]; [unfold cell_at; now rewrite PositiveMap.gempty|].
  rewrite cell_at_set. destruct (Pos.eq_dec a b); [cbn in Other; congruence | assumption].
Qed.

Section Worlds.
  Variable outside : setting.
  Notation address_of := (address_of (link outside)).

  Definition reads_eq (a b : option region) : {a = b} + {a <> b}.
  Proof. decide equality. apply Pos.eq_dec. Defined.

  Definition world_of σ : world := fun o operands =>
    match opaque_key o with
    | OfQuery q l =>
        if reads_eq (reads o) (query_reads q l)
          then answer (given outside) q (address_of l) (cell_at σ (address_of l)) operands else None
    | _ => None
    end.

  Lemma ask_world_of σ q l count operands :
    ask (world_of σ) (opaque_at q l count) operands =
      answer (given outside) q (address_of l) (cell_at σ (address_of l)) operands.
  Proof.
    unfold ask, world_of. cbn [opaque_at opaque_key reads can_fail]. destruct (reads_eq _ _); [|easy].
    destruct q as [| | | | | | | ? ? ? []]; cbn; try reflexivity;
      now destruct (within _ _ _ _) || destruct (arithmetic _ _ _).
  Qed.

  Lemma changes_only_cells ws σ σ' :
    (forall l, disturbs ws (Some (region_of l)) = false -> cell_at σ' (address_of l) = cell_at σ (address_of l)) ->
    changes_only ws (world_of σ) (world_of σ').
  Proof.
    intros Kept o operands. unfold world_of. destruct (opaque_key o) as [q l | | | | | |]; try easy.
    destruct (reads_eq _ _) as [->|]; [|easy]. destruct q; try easy; now intros ->%Kept.
  Qed.

  Lemma changes_anything σ σ' : changes_only Everything (world_of σ) (world_of σ').
  Proof. now apply changes_only_cells. Qed.

  Lemma changes_one σ l c : changes_only (Only (region_of l)) (world_of σ) (world_of (set_cell σ (address_of l) c)).
  Proof.
    apply changes_only_cells. intros l' Other%Pos.eqb_neq. rewrite cell_at_set.
    destruct (Pos.eq_dec _ _) as [Same%region_of_address|]; congruence.
  Qed.
End Worlds.
