Post = Struct.new(:title) do
  def slug
    title.downcase.tr(' ', '-')
  end

  def valid?
    !title.empty?
  end
end
